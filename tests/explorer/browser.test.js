// Opens the links that `abalab explore` prints. Run it with .ci/browser.
// With SCREENSHOTS set to a folder, it saves a picture of each page there.

import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after, test } from "node:test";
import { chromium } from "playwright-core";

const { ABALAB, CHROMIUM, SCREENSHOTS } = process.env;
const browser = await chromium.launch({ executablePath: CHROMIUM });
const folder = mkdtempSync(join(tmpdir(), "abalab-"));
// Stateright would serve this in place of its own script.
mkdirSync(join(folder, "ui"));
writeFileSync(join(folder, "ui", "app.js"), "throw new Error()");
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

const abalab = (...args) => spawnSync(ABALAB, args, { encoding: "utf8" }).stdout;
const catalogue = JSON.parse(abalab("list", "--json"));
const stored = readFileSync(new URL("../fixtures/mutants.jsonl", import.meta.url), "utf8").trim().split("\n");

/** Serves `args` until the test ends, and opens the printed link. */
async function explore(t, ...args) {
  const server = spawn(ABALAB, ["explore", ...args, "--listen", "127.0.0.1:0"], { cwd: folder, stdio: ["ignore", "pipe", "ignore"] });
  t.after(() => server.kill());
  const { value: url } = await createInterface(server.stdout)[Symbol.asyncIterator]().next();
  assert.match(url, /^http:\/\/127\.0\.0\.1:\d+\/#\/steps/);
  const page = await browser.newPage({ viewport: { width: 1500, height: 1000 } });
  t.after(() => page.close());
  page.setDefaultTimeout(15_000);
  const started = Date.now();
  await page.goto(url);
  await selected(page, url.split("/0").length - 1);
  t.diagnostic(`opened in ${Date.now() - started} ms`);
  return page;
}

/** Waits until the entry at `position` of the path is shown. "Pre-init" is 0, and the start is 1. */
const selected = (page, position) => page.waitForSelector(`.path-list li:nth-child(${position + 1}) .is-selected-state`);
/** A long run is drawn twice, folded and whole. */
const drawn = (page, name) => page.locator(`svg .${name}:not(.folded *)`).count();
const choices = (page) => page.locator("h2:text('Next Action Choices') + ul a");
const screenshot = (page, name) => SCREENSHOTS && page.screenshot({ path: join(SCREENSHOTS, `${name}.png`), fullPage: true });
const stepsOf = (told) => [...told.matchAll(/^ *(\d+\. .*)$/gm)].map((match) => match[1]);

test("a variant opens on the terminal's counterexample, which can be stepped through", async (t) => {
  const told = abalab("check", "--variant", "complete-with-input", "--unfold");
  const steps = stepsOf(told);
  assert.ok(steps.length > 0, told);
  const page = await explore(t, "--variant", "complete-with-input");
  assert.deepEqual((await page.locator(".path-list a").allTextContents()).slice(2), steps);

  await page.locator(".path-list a").nth(1).click();
  await selected(page, 1);
  for (const [done, label] of steps.entries()) {
    assert.equal(await drawn(page, "step"), done);
    assert.equal(await drawn(page, "violation"), 0);
    assert.equal(await choices(page).first().textContent(), label);
    await choices(page).first().click();
    await selected(page, done + 2);
  }
  assert.equal(await drawn(page, "violation"), 1);
  assert.ok((await page.textContent("section")).includes(told.trim().split("\n").at(-1)));
  assert.ok(await page.getByText("Counterexample found").isVisible());
  await page.keyboard.press("ArrowUp");
  await selected(page, steps.length);
});

for (const { name } of catalogue.variants) {
  test(`the trace of ${name} opens on the diagram that replay saves`, async (t) => {
    const [trace, svg] = ["json", "svg"].map((extension) => join(folder, `${name}.${extension}`));
    writeFileSync(trace, stored.find((line) => JSON.parse(line).variant === name));
    const told = abalab("replay", trace, "--svg", svg, "--unfold");
    const page = await explore(t, "--trace", trace);
    assert.deepEqual((await page.locator(".path-list a").allTextContents()).slice(2), stepsOf(told));
    const isSame = (shown, saved) => shown.isEqualNode(new DOMParser().parseFromString(saved, "image/svg+xml").documentElement);
    assert.ok(await page.locator("svg").evaluate(isSame, readFileSync(svg, "utf8")));
    await screenshot(page, name);
  });
}

test("a click unfolds a long diagram, and another folds it again", async (t) => {
  const trace = join(folder, "long.json");
  writeFileSync(trace, stored.find((line) => JSON.parse(line).variant === "outsider-rows"));
  const page = await explore(t, "--trace", trace);
  const height = async () => (await page.locator("svg").boundingBox()).height;
  const folded = await height();
  assert.equal(await page.locator("svg .folded .output[fill='#c81e1e']").count(), 1, "only the wrong output is red");
  await page.locator("svg .fold [id^=open]").first().click();
  await page.locator("svg .unfolded").waitFor();
  assert.ok((await height()) > 2 * folded);
  await page.locator("svg #close").click();
  await page.locator("svg .folded").waitFor();
  assert.equal(await height(), folded);
});

test("a broken finally property is not called an invariant", async (t) => {
  const page = await explore(t, "--variant", "halt-on-output");
  assert.match(await page.innerText("nav"), /Counterexample found:\s*Eventually/);
});

for (const { name } of catalogue.models) {
  test(`${name} can be explored by hand`, async (t) => {
    const page = await explore(t, name);
    let [position, slowest] = [1, 0];
    while (position < 8 && (await choices(page).count()) > 0) {
      const started = Date.now();
      await choices(page).first().dispatchEvent("click");
      await selected(page, ++position);
      slowest = Math.max(slowest, Date.now() - started);
    }
    t.diagnostic(`slowest click ${slowest} ms`);
    assert.ok((await drawn(page, "step")) > 0);
    assert.doesNotMatch(await page.innerText("nav"), /holds|found/, "nothing was searched, so nothing is claimed");
    assert.match(await page.textContent("section"), /This state breaks no property/);
    await screenshot(page, name);
  });
}
