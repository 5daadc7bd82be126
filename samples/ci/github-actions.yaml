# Copy to .github/workflows/. Problems appear on the lines of a pull request.
name: Cache configuration
on: pull_request
jobs:
  validate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version: stable
      - run: go install github.com/gridform/gridform/cmd/gridform@latest
      - run: gridform validate --format github --policy policy.json conf
