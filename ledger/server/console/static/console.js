// What makes the console quicker to use. Every link and form also works without it.

const find = (selector) => document.querySelector(selector);

// The timeline: dragging names each moment, and letting go moves the page to it.

function momentAt(slider) {
  return slider.parentElement.querySelectorAll(".marks > span")[slider.value];
}

function travelTo(address) {
  const traveller = find("#traveller");
  traveller.dataset.address = address;
  htmx.trigger(traveller, "travel");
}

document.addEventListener("input", ({ target }) => {
  if (target.id !== "slider") return;
  const moment = momentAt(target);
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

document.addEventListener("htmx:configRequest", ({ detail }) => {
  if (detail.elt.id === "traveller") detail.path = detail.elt.dataset.address;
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

// Requests in the background.

document.addEventListener("htmx:beforeRequest", (event) => {
  const isPoll = event.detail.elt.id === "board";
  const isChoosing = find("#chooser[open], #slider:active");
  if (isPoll && (document.hidden || isChoosing)) event.preventDefault();
});

document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  const isSignedOut = detail.xhr.status === 401 || /\/sign-in(\?|$)/.test(detail.xhr.responseURL);
  if (isSignedOut) {
    detail.shouldSwap = false;
    location.reload();
  } else if (detail.xhr.status === 404 && detail.requestConfig.verb === "get") {
    // What a page shows may not have existed at an earlier moment. Its answer says so.
    detail.shouldSwap = true;
    detail.isError = false;
  } else if (detail.xhr.status >= 400) {
    // Whatever was typed stays on the screen, and the reason appears over it.
    const answer = new DOMParser().parseFromString(detail.xhr.responseText, "text/html");
    const reason = answer.querySelector("#reason-for-error")?.textContent;
    complain(reason ?? `The server answered ${detail.xhr.status}. Try again.`);
  } else {
    find("#offline").hidden = true;
  }
});

document.addEventListener("htmx:sendError", () => {
  complain("The server does not answer, so this page may be out of date. Try again shortly.");
});

function complain(words) {
  find("#offline").textContent = words;
  find("#offline").hidden = false;
}
