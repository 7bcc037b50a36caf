// The server renders every page. This swaps the next one in, and keeps the scroll and the focus.
const progress = document.querySelector("#progress");
const stops = "a[href], button, select, input:not([type=hidden])";
let latest;

async function load(address, { body, remember = true, scroll } = {}) {
  latest?.abort();
  const request = (latest = new AbortController());
  const started = Date.now();
  const timer = setInterval(() => {
    progress.textContent = `Working… ${Math.round((Date.now() - started) / 1000)} s`;
    progress.hidden = false;
  }, 300);
  try {
    const response = await fetch(address, { method: body ? "POST" : "GET", body, signal: request.signal });
    const next = new DOMParser().parseFromString(await response.text(), "text/html");
    if (!next.querySelector("#page")) throw new Error(`${response.status} ${response.statusText}`);
    if (remember && response.url !== location.href) {
      if (new URL(response.url).pathname !== location.pathname) scroll = 0;
      history.replaceState(scrollY, ""); // for Back, since the browser scrolls before the page is there
      history.pushState(null, "", response.url);
    }
    show(next);
    scrollTo(scrollX, scroll ?? scrollY);
  } catch (error) {
    if (request.signal.aborted) return;
    const message = Object.assign(document.createElement("p"), { className: "error", role: "alert" });
    message.textContent = `The explorer gave no answer (${error.message}). See its terminal.`;
    document.querySelector("main").prepend(message);
  } finally {
    clearInterval(timer);
    progress.hidden = true;
  }
}

function show(next) {
  const focused = document.activeElement;
  const group = focused.closest("[data-columns], #differences");
  const place = group && [...group.querySelectorAll(stops)].indexOf(focused);
  document.title = next.title;
  document.querySelector("#page").replaceWith(next.querySelector("#page"));
  const same = group ? document.getElementById(group.id)?.querySelectorAll(stops)[place] : document.getElementById(focused.id);
  (same ?? document.querySelector("[data-focus]"))?.focus({ preventScroll: true });
  followUp();
}

function followUp() {
  const address = document.querySelector("[data-then]")?.dataset.then;
  if (address) load(address, { remember: false });
}

addEventListener("click", (event) => {
  const link = event.target.closest("a[href]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  load(link.href);
});

addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  const fields = new URLSearchParams(new FormData(form, event.submitter));
  if (form.method === "post") load(form.getAttribute("action"), { body: fields });
  else load(`${location.pathname}?${fields}`);
});

addEventListener("change", (event) => event.target.matches("select") && event.target.form.requestSubmit());
addEventListener("popstate", ({ state }) => load(location.href, { remember: false, scroll: state }));

// The arrow keys move through the grid and the deck, past the cells that the board blocks.
addEventListener("keydown", (event) => {
  const columns = Number(event.target.closest("[data-columns]")?.dataset.columns);
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
  if (!columns || !step || event.altKey) return;
  event.preventDefault();
  const cells = [...event.target.parentElement.children];
  let at = cells.indexOf(event.target) + step;
  while (cells[at] && !cells[at].href) at += step;
  cells[at]?.focus();
});

followUp();
