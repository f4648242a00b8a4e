// Sends the form to the server, and has report.js draw the answer.
"use strict";

const form = document.querySelector("form");
const levers = [...form.querySelectorAll("input")];
const [results, problem, download, reset, advice, settings] =
  ["results", "problem", "download", "reset", "advice", "settings"].map((id) => document.getElementById(id));
const query = () => new URLSearchParams(new FormData(form)).toString();
let shown = null; // the query and the file name of the figures on the page
let asking = false;

function label(lever) {
  const [value, { unit }] = [Number(lever.value), lever.dataset];
  const sign = unit === "×" || value === 0 ? "" : value > 0 ? "+" : "−";
  const words = unit.length === 1 ? unit : ` ${Math.abs(value) === 1 ? unit.slice(0, -1) : unit}`;
  lever.parentNode.querySelector("output").textContent = sign + Math.abs(value) + words;
  lever.parentNode.classList.toggle("moved", value !== Number(lever.defaultValue));
}

function complain(message) {
  problem.textContent = message;
  problem.hidden = !message;
}

async function get(address) {
  const response = await fetch(address).catch(() => {
    throw new Error("creditstress explore has stopped. Start it again, and open its address.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

function clear() {
  plots(results).forEach(Plotly.purge);
  results.replaceChildren();
}

function present(answer) {
  results.style.minHeight = `${results.offsetHeight}px`; // so that the page keeps its place
  clear();
  results.innerHTML = answer.html;
  results.style.minHeight = "";
  arrays.splice(0, Infinity, ...answer.arrays);
  charts.splice(0, Infinity, ...answer.charts);
  for (const lever of levers) {
    lever.disabled = !answer.offered.includes(lever.name);
    lever.parentNode.querySelector("small").textContent = answer.hints[lever.name];
  }
  advice.textContent = answer.advice;
  settings.textContent = answer.settings;
  settings.hidden = !answer.settings;
  drawPending();
}

// The figures come first, and then again with their warnings. One question is asked at a time:
// if the form has moved on by its answer, that is dropped.
async function update() {
  levers.forEach(label);
  results.ariaBusy = download.disabled = true;
  if (asking) return;
  asking = true;
  const asked = query();
  try {
    for (const stage of ["results", "checked"]) {
      const answer = await (await get(`${stage}?${asked}`)).json();
      if (asked !== query()) break;
      complain("");
      present(answer);
      results.ariaBusy = false;
      shown = { asked, file: answer.file };
      download.disabled = stage !== "checked";
    }
  } catch (error) {
    complain(error.message);
    clear();
    results.ariaBusy = false;
  }
  asking = false;
  if (asked !== query()) update();
}

function rest() {
  for (const lever of levers) lever.value = lever.defaultValue;
}

form.addEventListener("input", ({ target }) => {
  if (target.name === "start") rest();
  update();
});
form.addEventListener("change", (event) => event.stopPropagation()); // it is no chooser of a report
reset.addEventListener("click", () => {
  rest();
  update();
});
download.addEventListener("click", async () => {
  const { asked, file } = shown;
  try {
    const href = URL.createObjectURL(await (await get(`scenario?${asked}`)).blob());
    Object.assign(document.createElement("a"), { href, download: file }).click();
  } catch (error) {
    complain(error.message);
  }
});
update();
