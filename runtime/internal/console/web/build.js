// Builds ../assets, which the binary embeds. With --check it writes nothing, and fails if they are out of date.
import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buildSync } from 'esbuild';

const assets = '../assets';

const { outputFiles } = buildSync({
  entryPoints: [{ in: 'src/main.tsx', out: 'console' }, { in: 'src/styles/index.css', out: 'console' }],
  bundle: true, minify: true, format: 'esm', target: ['chrome120', 'firefox124', 'safari17.4'], legalComments: 'none',
  banner: { js: '// The licences of the libraries in this file are in licenses.txt.' },
  outdir: assets, write: false,
});
const files = new Map(outputFiles.map((f) => [basename(f.path), f.text]));
for (const name of readdirSync('static')) files.set(name, readFileSync(join('static', name), 'utf8'));

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
files.set('licenses.txt', Object.entries(dependencies)
  .map(([name, version]) => `${name} ${version}\n\n${readFileSync(join('node_modules', name, 'LICENSE'), 'utf8').trim()}\n`).join('\n\n'));

if (process.argv.includes('--check')) {
  const built = new Map(readdirSync(assets).map((name) => [name, readFileSync(join(assets, name), 'utf8')]));
  const stale = [...new Set([...files.keys(), ...built.keys()])].filter((name) => files.get(name) !== built.get(name));
  if (stale.length > 0) {
    console.error(`out of date: ${stale.join(', ')}; run npm run build in runtime/internal/console/web`);
    process.exit(1);
  }
} else {
  rmSync(assets, { recursive: true, force: true });
  mkdirSync(assets);
  for (const [name, text] of files) writeFileSync(join(assets, name), text);
}
