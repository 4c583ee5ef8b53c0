// Microsoft's renderer, on a phone-sized Chromium in Berlin.

import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

/** @typedef {import("playwright-core").Browser} Browser */
/** @typedef {import("playwright-core").Page} Page */

const colours = { default: { default: "#242424", subtle: "#616161" }, attention: { default: "#c4314b" } };
/** @param {string} backgroundColor */
const container = (backgroundColor) => ({ backgroundColor, foregroundColors: colours });

// Close to Teams's light theme.
const HOST = {
  fontTypes: {
    default: { fontFamily: "system-ui, sans-serif", fontSizes: { small: 12, default: 14 } },
    monospace: { fontFamily: "monospace", fontSizes: { default: 13 } },
  },
  spacing: { small: 6, default: 12, medium: 16, padding: 12 },
  containerStyles: {
    default: container("#ffffff"),
    emphasis: container("#f0f0f0"),
    good: container("#e7f2da"),
    warning: container("#fbf6d9"),
    attention: container("#fcf4f6"),
  },
  actions: { maxActions: 6, actionsOrientation: "horizontal", actionAlignment: "left", buttonSpacing: 8 },
};

const STYLE = `
  body { margin: 0; background: #ebebeb }
  #card { padding: 12px }
  #card > div { border-radius: 6px; overflow: hidden }
  button, input, select { font: 14px system-ui; padding: 6px 10px; border: 1px solid #d1d1d1; border-radius: 4px; background: #fff }
`;

/** @returns {Promise<Browser>} */
export function launch() {
  const executablePath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync);
  if (!executablePath) throw new Error("chromium is not on PATH");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"] });
}

/**
 * @param {Browser} browser
 * @returns {Promise<Page>}
 */
export async function open(browser) {
  const page = await browser.newPage({ viewport: { width: 360, height: 800 }, locale: "en-US", timezoneId: "Europe/Berlin" });
  await page.setContent(`<!doctype html><style>${STYLE}</style><div id="card"></div>`);
  await page.addScriptTag({ path: createRequire(import.meta.url).resolve("adaptivecards/dist/adaptivecards.min.js") });
  return page;
}

/**
 * @param {Page} page
 * @param {object} payload
 * @returns {Promise<{ text: string, problems: string[] }>}
 */
export function show(page, payload) {
  return page.evaluate(({ payload, host }) => {
    /** @type {typeof import("adaptivecards")} */
    const cards = Reflect.get(window, "AdaptiveCards");
    // Teams draws a mention in place of its tag.
    cards.AdaptiveCard.onProcessMarkdown = (text, result) => {
      result.outputHtml = text.replace(/<at>(.*?)<\/at>/g, '<span style="color:#5b5fc7">$1</span>');
      result.didProcess = true;
    };
    const card = new cards.AdaptiveCard();
    const context = new cards.SerializationContext(cards.Versions.v1_5);
    card.hostConfig = new cards.HostConfig(host);
    card.parse(payload, context);
    const frame = /** @type {HTMLElement} */ (document.getElementById("card"));
    frame.replaceChildren(card.render() ?? "");

    const parsing = Array.from({ length: context.eventCount }, (_, index) => context.getEventAt(index));
    const problems = [...parsing, ...card.validateProperties().validationEvents].map((event) => event.message);
    const isCut = (/** @type {Element} */ element) => element.clientWidth > 0 && element.scrollWidth > element.clientWidth + 1;
    problems.push(...[...frame.querySelectorAll("p, button, button *")].filter(isCut).map((cut) => `cut off: ${cut.textContent}`));
    const sticksOut = (/** @type {Element} */ button) =>
      button.getBoundingClientRect().right > (button.parentElement?.getBoundingClientRect().right ?? 0) + 1;
    problems.push(...[...frame.querySelectorAll("button")].filter(sticksOut).map((button) => `beyond its row: ${button.textContent}`));
    if (document.documentElement.scrollWidth > innerWidth) problems.push("it scrolls sideways");
    return { text: frame.innerText, problems };
  }, { payload, host: HOST });
}
