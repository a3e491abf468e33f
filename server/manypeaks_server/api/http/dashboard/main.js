// Which page is shown, and keeping it up to date.
//
// A page has `elements` and a `title`. If it is live it has `refresh`, which fetches and draws, and
// perhaps `draw`, for when only the colours or the window's size have changed, and `close`.

import { CallError, forgetToken, keepToken, token } from "./api.js";
import { html } from "./dom.js";
import { listPage } from "./list.js";
import { sessionPage } from "./session.js";

const LEAST_PAUSE_MS = 1500;
const GREATEST_PAUSE_MS = 10_000;
// The pause is this many times what a refresh took, which leaves a busy server to its workers.
const PAUSE_FACTOR = 30;
const THEME = "manypeaks-theme";

const byId = (id) => document.getElementById(id);
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
let page, timer;
let refreshing = null;

function route() {
  let name = location.hash.replace(/^#\/?/, "");
  try {
    name = decodeURIComponent(name);
  } catch {
    // A name that was typed with a bare % stands for itself.
  }
  byId("back").hidden = !name;
  show(name ? sessionPage(name) : listPage());
}

function show(next) {
  const isFirst = !page;
  page?.close?.();
  page = next;
  document.title = `${page.title} · manypeaks`;
  document.querySelector("main").replaceChildren(...page.elements);
  byId("sign-out").hidden = !token();
  const start = document.querySelector("main input[name=token]");
  (start ?? (isFirst ? null : document.querySelector("h1")))?.focus();
  report("");
  refresh();
}

async function refresh() {
  clearTimeout(timer);
  if (!page.refresh || refreshing === page || document.hidden) return;
  const mine = (refreshing = page);
  const start = performance.now();
  try {
    await mine.refresh();
    if (mine === page) report("Live");
  } catch (error) {
    if (!(error instanceof CallError)) throw error;
    if (mine !== page) return;
    if (error.status === 401) return show(signInPage());
    const sentence = error.message[0].toUpperCase() + error.message.slice(1).replace(/\.$/, "");
    const hint = error.status ? "" : " If the run has ended, “manypeaks dashboard” shows its results.";
    report("Not updating", `${sentence}. This page keeps trying.${hint}`);
  } finally {
    if (mine === page) {
      refreshing = null;
      const pause = Math.max(PAUSE_FACTOR * (performance.now() - start), LEAST_PAUSE_MS);
      timer = setTimeout(refresh, Math.min(pause, GREATEST_PAUSE_MS));
    }
  }
}

/** Text that is set again would be read aloud again. */
function report(state, trouble = "") {
  for (const [id, text] of Object.entries({ connection: state, trouble })) {
    if (byId(id).textContent !== text) byId(id).textContent = text;
  }
  byId("connection").classList.toggle("lost", Boolean(trouble));
  byId("trouble").hidden = !trouble;
}

function signInPage() {
  const wasWrong = Boolean(token());
  forgetToken();
  const input = html("input", {
    type: "password",
    name: "token",
    id: "token",
    autocomplete: "current-password",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
    title: "One word of ASCII letters, digits and punctuation marks",
  });
  function onsubmit(event) {
    event.preventDefault();
    keepToken(input.value.trim());
    route();
  }
  const form = html(
    "form",
    { class: "card lone", onsubmit },
    html("h1", {}, "This server needs a token"),
    html("p", { class: "muted" }, "A read-only one is enough. It is kept until this tab is closed."),
    wasWrong && html("p", { class: "alert", role: "alert" }, "The server refused that token."),
    html("label", { for: "token" }, "Token"),
    input,
    html("button", {}, "Show the sessions"),
  );
  return { title: "Token", elements: [form] };
}

function applyTheme() {
  const theme = localStorage.getItem(THEME) ?? (prefersDark.matches ? "dark" : "light");
  document.documentElement.dataset.theme = theme;
  byId("theme").textContent = theme === "dark" ? "Light theme" : "Dark theme";
  page?.draw?.();
}

byId("theme").addEventListener("click", () => {
  const wantsDark = document.documentElement.dataset.theme !== "dark";
  // Choosing what the system has means following the system again.
  if (wantsDark === prefersDark.matches) localStorage.removeItem(THEME);
  else localStorage.setItem(THEME, wantsDark ? "dark" : "light");
  applyTheme();
});
byId("sign-out").addEventListener("click", () => {
  forgetToken();
  route();
});
prefersDark.addEventListener("change", applyTheme);
addEventListener("hashchange", route);
addEventListener("resize", () => page.draw?.());
document.addEventListener("visibilitychange", refresh);
applyTheme();
route();
