package main

func Example() {
	main()
	// Output:
	// new carts last 1h0m0s
	// ada has [tea milk]
	// bob has no cart
}
