// Checks the manifest and the cards in the JSON file that the first argument names.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { AppManifestUtils } from "@microsoft/app-manifest";
import { launch, open, show } from "./render.js";

/** @type {{ manifest: any, cards: object[], typed: string }} */
const { manifest, cards, typed } = JSON.parse(readFileSync(process.argv[2], "utf8"));

// The package's own copy of the schema, so that nothing is fetched. It has two escapes that JSON lacks.
const build = dirname(createRequire(import.meta.url).resolve("@microsoft/app-manifest"));
const schemaFile = join(build, "json-schemas", "teams", `v${manifest.manifestVersion}`, "MicrosoftTeams.schema.json");
const schema = JSON.parse(readFileSync(schemaFile, "utf8").replaceAll("\\a", "\\u0007").replaceAll("\\v", "\\u000b"));
assert.deepEqual(await AppManifestUtils.validateAgainstSchema(manifest, schema), []);
assert.notDeepEqual(await AppManifestUtils.validateAgainstSchema({ ...manifest, icons: {} }, structuredClone(schema)), []);

const browser = await launch();
try {
  const page = await open(browser);
  /** @type {string[]} */
  const texts = [];
  /** @type {string[]} */
  const found = [];
  for (const [index, card] of cards.entries()) {
    const { text, problems } = await show(page, card);
    texts.push(text.replaceAll("\u200b", ""));
    const folder = process.env.PIMENTO_SCREENSHOTS;
    if (folder) await page.locator("#card").screenshot({ path: join(folder, `card-${index}.png`) });
    found.push(...problems.map((problem) => `card ${index}: ${problem}`));
  }
  assert.deepEqual(found, []);
  assert.ok(texts.some((text) => text.includes(typed)), "what was typed is not shown as typed");
  assert.ok(texts.some((text) => /until 0?6:00\sPM/.test(text)), "17:00 UTC is not shown in the reader's zone");
  assert.deepEqual(texts.filter((text) => text.replace(typed, "").includes("{{")), []);
} finally {
  await browser.close();
}
