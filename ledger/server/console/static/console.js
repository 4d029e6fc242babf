// What makes the console quicker to use. Every link and form also works without it.

const NO_ANSWER = "The server does not answer, so this page may be out of date.";

const find = (selector) => document.querySelector(selector);

// Fetching part of a page. htmx would log an error for each request that is overtaken.

async function fetchInto(id, address, { signal, also, isWanted = () => true } = {}) {
  const response = await fetch(address, { signal, headers: { "HX-Request": "true" } });
  const html = await response.text();
  if (isSignedOut(response.status, response.url)) return location.reload();
  // What a page shows may not have existed at an earlier moment. Its answer then says so.
  const isPage = response.status === 200 || (response.status === 404 && id === "console");
  if (!isPage && response.status !== 204) return complain(reasonIn(html, response.status));
  find("#offline").hidden = true;
  if (!isPage || !isWanted()) return;
  htmx.swap(`#${id}`, html, { swapStyle: "outerHTML" }, { select: `#${id}`, selectOOB: also });
  return true;
}

// An element with `data-refresh` fetches itself from that address, after `data-after` seconds.

function refreshLater(element, seconds, hasFailed = false) {
  const isWanted = () => element.isConnected && !find("#chooser[open], #slider:active");
  setTimeout(async () => {
    if (!element.isConnected) return;
    const { refresh, also, after } = element.dataset;
    const again = Math.max(after, 1);
    try {
      if (!document.hidden && isWanted()) await fetchInto(element.id, refresh, { also, isWanted });
      refreshLater(element, again);
    } catch {
      // Leaving a page ends its requests too, so one failure says nothing.
      if (hasFailed) complain(NO_ANSWER);
      refreshLater(element, again, true);
    }
  }, seconds * 1000);
}

const refreshing = new WeakSet();

function startRefreshing() {
  for (const element of document.querySelectorAll("[data-refresh]")) {
    if (!refreshing.has(element)) refreshLater(element, Number(element.dataset.after));
    refreshing.add(element);
  }
}

startRefreshing();
document.addEventListener("htmx:afterSwap", startRefreshing);

// The timeline: dragging names each moment, and letting go moves the page to it.

let journey = new AbortController();
let shown = location.search;

function momentAt(slider) {
  return slider.parentElement.querySelectorAll(".marks > span")[slider.value];
}

async function travelTo(address) {
  journey.abort();
  journey = new AbortController();
  const { signal } = journey;
  // Until the answer comes, the figures on the screen are not those of the moment that is named.
  find("main").classList.add("travelling");
  const hasArrived = await fetchInto("console", address, { signal }).catch(() => false);
  if (signal.aborted) return;
  if (!hasArrived) return location.assign(address);
  history.pushState(null, "", address);
  shown = location.search;
}

addEventListener("popstate", () => {
  if (location.search !== shown) location.reload();
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("#earlier[href], #later[href]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  travelTo(link.getAttribute("href"));
});

document.addEventListener("input", ({ target }) => {
  if (target.id !== "slider") return;
  const moment = momentAt(target);
  find("main").classList.toggle("travelling", target.value !== target.defaultValue);
  find("#moment-time").textContent = moment.dataset.time;
  find("#moment-title").textContent = moment.dataset.title;
  target.setAttribute("aria-valuetext", `${moment.dataset.time}, ${moment.dataset.title}`);
  for (const [place, mark] of [...moment.parentElement.children].entries()) {
    mark.classList.toggle("later", place > target.value);
  }
});

document.addEventListener("change", ({ target }) => {
  if (target.id === "slider") travelTo(momentAt(target).dataset.address);
});

// Keys.

const KEYS = { "[": "#earlier", "]": "#later", "\\": "#now" };

document.addEventListener("keydown", (event) => {
  const chooser = find("#chooser[open]");
  if (event.key === "Escape" && chooser) {
    chooser.open = false;
    chooser.querySelector("summary").focus();
  }
  const isTyping = event.target.matches("input:not([type=range]), textarea, select");
  // Many keyboards need AltGr for brackets, which Windows reports as Ctrl and Alt.
  if (isTyping || event.metaKey || (event.ctrlKey && !event.altKey)) return;
  if (event.key === "/" && find("#search")) {
    event.preventDefault();
    find("#search").focus();
  }
  const link = event.key in KEYS && find(`${KEYS[event.key]}[href]`);
  if (link) travelTo(link.getAttribute("href"));
});

document.addEventListener("click", ({ target }) => {
  const chooser = find("#chooser[open]");
  if (chooser && !chooser.contains(target)) chooser.open = false;
});

// A preview no longer holds once its form is edited. The server checks this too.

document.addEventListener("input", ({ target }) => {
  const preview = target.closest("form")?.querySelector(".preview");
  if (!preview || preview.contains(target)) return;
  preview.classList.add("outdated");
  preview.querySelector(".if-outdated").hidden = false;
  for (const button of preview.querySelectorAll("button")) button.disabled = true;
});

for (const name of ["dragenter", "dragleave", "drop"]) {
  document.addEventListener(name, ({ target }) => {
    if (target.type === "file") target.classList.toggle("receiving", name === "dragenter");
  });
}

// Forms are sent by htmx. If one is refused whole, the reason appears over what was typed.

document.addEventListener("htmx:beforeSwap", ({ detail: { xhr } }) => {
  if (isSignedOut(xhr.status, xhr.responseURL)) {
    complain("Your session has ended. Sign in again in another tab, and then load this page again.");
  } else if (xhr.status >= 400) {
    complain(reasonIn(xhr.responseText, xhr.status));
  } else {
    find("#offline").hidden = true;
  }
});

document.addEventListener("htmx:sendError", () => complain(NO_ANSWER));

function isSignedOut(status, address) {
  return status === 401 || new URL(address).pathname === "/sign-in";
}

function reasonIn(answer, status) {
  if (answer.startsWith("{")) return JSON.parse(answer).detail;
  const page = new DOMParser().parseFromString(answer, "text/html");
  const reason = page.querySelector("#reason-for-error")?.textContent;
  return reason ?? `The server answered ${status}. Try again.`;
}

function complain(words) {
  find("#offline").textContent = words;
  find("#offline").hidden = false;
}
