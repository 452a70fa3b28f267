// The server makes every page. This sends a file, shows that a form is at work, and follows a run.
"use strict";

const GONE = "The app is not answering. If it has ended, start it again and use the new address.";
const LOOK = 700; // milliseconds between looks at a run

function say(words) {
  document.getElementById("status").textContent = words;
}

async function upload(file, address) {
  say(`Reading ${file.name}…`);
  const query = new URLSearchParams({ name: file.name, size: file.size });
  try {
    const reply = await fetch(`${address}?${query}`, { method: "POST", body: file });
    if (reply.ok) location.assign(address);
    else say(`${file.name} could not be read. The window in which the app started says why.`);
  } catch {
    say(`${file.name} could not be sent. It may be a folder, or the app may have ended.`);
  }
}

function takeFiles(input) {
  input.addEventListener("change", () => input.files[0] && upload(input.files[0], input.dataset.to));
  addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.add("dragging");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dragging");
    const files = event.dataTransfer.files;
    if (files.length === 1) upload(files[0], input.dataset.to);
    else say("Drop one file at a time.");
  });
}

async function follow(panel) {
  try {
    const reply = await fetch(panel.dataset.from);
    if (reply.status !== 200) return location.assign(panel.dataset.then);
    panel.innerHTML = await reply.text();
    say("");
  } catch {
    say(GONE);
  }
  setTimeout(follow, LOOK, panel);
}

// A menu that was changed and not yet used must not be passed over in silence.
function warnOfUnusedChoices(event) {
  const button = document.querySelector("form[data-changes] button.primary");
  if (!button || button.form === event.target) return;
  event.preventDefault();
  say(`Press “${button.textContent}” first, or reload the page to forget that change.`);
  button.focus();
}

for (const form of document.querySelectorAll("form[data-changes]")) {
  form.addEventListener("input", () => form.querySelector("button").classList.add("primary"));
}
for (const form of document.querySelectorAll("main form")) {
  form.addEventListener("submit", warnOfUnusedChoices);
}
for (const link of document.querySelectorAll("nav a[href], .next a")) {
  link.addEventListener("click", warnOfUnusedChoices);
}
addEventListener("submit", (event) => {
  if (event.defaultPrevented) return;
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
  else say("Working…");
});
addEventListener("pageshow", () => say(""));
document.querySelectorAll("input[type=file]").forEach(takeFiles);
document.querySelectorAll("#progress").forEach(follow);
