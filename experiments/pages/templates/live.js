// The live page: it sends the controls' values, and shows what the server answers. It computes nothing.
"use strict";
const $ = (id) => document.getElementById(id);
const make = (tag, properties = {}, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};
const setup = JSON.parse($("setup").textContent);
const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
const tidy = (number) => Number(number.toPrecision(12));
const levers = setup.written.length;
const first = [...setup.written, 0, 0]; // the levers, and then the two what-ifs
const REST = 150, RETRY = 1500; // milliseconds

// Each tab keeps its own state, through a reload.
const memory = JSON.stringify([setup.key, setup.controls]);
const state = { values: [...first], before: [], pinned: setup.baseline, tries: 0, seeds: 0 };
Object.assign(state, JSON.parse(sessionStorage.getItem(memory)));
const remember = () => sessionStorage.setItem(memory, JSON.stringify(state));
let committed = [...state.values];
let fresh = 0; // the number of the fresh seed in view, or 0 for the study's own
let turn = 0; // rises with every change: an answer to an earlier turn is not current
let lastMoved = null, lastSettled = null, busy = false, timer, settling;
let stray = false; // whether a box shows a number that was refused, and is not in the state
const sources = {};

class Refused extends Error {}

async function ask(path, body, signal) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, signal };
  const response = await fetch(path, { ...post, body: JSON.stringify(body ?? {}) });
  if (!response.ok) throw new Refused(await response.text());
  return response;
}

function say(phase, headline, verdict) {
  Object.assign($("view").dataset, { state: phase, verdict: verdict ?? "" });
  $("headline").textContent = headline;
  if (phase !== "settled") $("pinning").textContent = "";
}

function draw(answer) {
  $("tables").innerHTML = answer.tables; // the server has escaped it
  $("basis").textContent = answer.basis;
  const gaps = (values) => values.map((value) => (Array.isArray(value) ? gaps(value) : (value ?? NaN)));
  for (const [name, columns] of Object.entries(answer.charts)) {
    sources[name].data = Object.fromEntries(Object.entries(columns).map(([k, v]) => [k, gaps(v)]));
  }
}

async function view(sure, signal) {
  const [drier, demand] = state.values.slice(levers);
  const body = { values: state.values.slice(0, levers), pinned: state.pinned, drier, demand, fresh, sure };
  return (await ask("view", body, signal)).json();
}

function trouble(error) {
  if (error instanceof Refused) return impossible(error.message);
  say("lost", "The server does not answer, so the faded figures are out of date. Start it again, and this page goes on.");
  timer = setTimeout(() => listPlans().then(update, trouble), RETRY);
}

function impossible(sentence, control = lastMoved) {
  if (control !== null) controls[control].problem.textContent = sentence;
  say("impossible", `${sentence} The faded figures are of the last plan that could be played.`);
}

// One quick request is out at a time. When it is back, the newest values go next.
async function estimate() {
  if (busy) return;
  busy = true;
  const asked = turn;
  try {
    const answer = await view(false);
    if (answer.impossible) {
      if (asked === turn) impossible(answer.impossible);
    } else {
      draw(answer);
      if (asked === turn) {
        say("quick", answer.headline);
        timer = setTimeout(settle, REST);
      }
    }
  } catch (error) {
    if (asked === turn) trouble(error);
  }
  busy = false;
  if (asked !== turn && $("view").dataset.state === "working") estimate();
}

async function settle() {
  const asked = turn;
  settling = new AbortController();
  try {
    const answer = await view(true, settling.signal);
    if (asked !== turn) return;
    if (answer.impossible) return impossible(answer.impossible);
    draw(answer);
    say("settled", answer.headline, answer.verdict);
    $("pinning").textContent = answer.pinning ?? "";
    if (answer.waiting) timer = setTimeout(settle, RETRY);
    const plan = state.values.slice(0, levers);
    state.tries += lastSettled !== null && !same(plan, lastSettled);
    lastSettled = plan;
    $("reminder").hidden = state.tries < setup.many || fresh > 0;
    remember();
  } catch (error) {
    if (asked === turn) trouble(error);
  }
}

function interrupt() {
  turn += 1;
  clearTimeout(timer);
  settling?.abort();
  for (const control of controls) control.problem.textContent = "";
}

function update() {
  interrupt();
  stray = false;
  controls.forEach((control, number) => control.show(state.values[number]));
  $("undo").disabled = !state.before.length && same(state.values, committed);
  say("working", "Working…");
  remember();
  estimate();
}

function commit() {
  if (!same(committed, state.values)) state.before = [...state.before.slice(-199), committed];
  committed = [...state.values];
  remember();
}

function load(values, moved = null) {
  state.values = [...values, ...state.values.slice(values.length)];
  [lastMoved, fresh] = [moved, 0];
  $("naming-said").textContent = "";
  if ($("searched")) $("searched").value = "";
  update();
}

function control(own, number) {
  const id = `control-${number}`;
  const problem = make("p", { className: "problem", id: `${id}-problem`, role: "alert" });
  const row = make("div", { className: "control" }, make("label", { htmlFor: id }, own.name));
  const move = (value) => load(state.values.with(number, value), number);
  let show;
  if (own.choices) {
    const select = make("select", { id }, ...own.labels.map((label) => make("option", {}, label)));
    select.onchange = () => (move(own.choices[select.selectedIndex]), commit());
    show = (value) => (select.selectedIndex = own.choices.indexOf(value));
    row.append(select);
  } else {
    const range = { min: own.least, max: own.most };
    const slider = make("input", { id, type: "range", ...range, step: own.step });
    const box = make("input", { id: `${id}-box`, type: "number", ...range, step: "any", placeholder: "as written" });
    box.ariaLabel = `${own.name}, exactly`;
    slider.oninput = () => move(tidy(slider.valueAsNumber / own.by));
    slider.onchange = commit;
    box.onchange = () => {
      if (own.least <= box.valueAsNumber && box.valueAsNumber <= own.most) {
        return move(tidy(box.valueAsNumber / own.by)), commit();
      }
      interrupt();
      [stray, $("undo").disabled] = [true, false];
      impossible(`${own.name} must be from ${own.least} to ${own.most}.`, number);
    };
    show = (value) => {
      box.value = value === null ? "" : tidy(value * own.by);
      slider.value = box.value;
    };
    row.append(box, make("small", {}, own.unit), slider);
  }
  row.append(problem);
  $(number < levers ? "levers" : "what-ifs").append(row);
  return { problem, show: (value) => (show(value), row.classList.toggle("moved", value !== first[number])) };
}
const controls = setup.controls.map(control);

// Named plans live on the server, so every tab has them.
async function listPlans(change) {
  const plans = await (await ask("plans", change)).json();
  const names = [...setup.policies, ...plans.filter((plan) => plan.values).map((plan) => plan.name)];
  const gone = !names.includes(state.pinned);
  if (gone) state.pinned = setup.baseline;
  $("pinned").replaceChildren(...names.map((name) => make("option", { value: name }, name)));
  $("pinned").value = state.pinned;
  $("plans").replaceChildren(...plans.map(planRow));
  $("kept").hidden = !plans.length;
  if (change) $("comparison").replaceChildren();
  if (gone) update();
}

function planRow({ name, values }) {
  const button = (label, onclick) => make("button", { onclick, ariaLabel: `${label} ${name}` }, label);
  const remove = () => confirm(`Remove “${name}”?`) && during("kept-said", "", () => listPlans({ remove: name }));
  const uses = values
    ? [button("Load", () => (load(values), commit())), button("Pin", () => pin(name))]
    : ["It no longer fits the study’s levers."];
  return make("li", { className: "row" }, make("b", {}, name), ...uses, button("Remove", remove));
}

function pin(name) {
  $("pinned").value = state.pinned = name;
  lastMoved = null;
  update();
}

async function during(place, sentence, work) {
  $(place).textContent = sentence;
  try {
    $(place).textContent = (await work()) ?? "";
  } catch (error) {
    $(place).textContent = error instanceof Refused ? error.message : "The server does not answer.";
  }
}

$("pinned").onchange = () => pin($("pinned").value);
$("reset").onclick = () => (load(first), commit());
$("undo").onclick = () => {
  if (!stray && same(state.values, committed)) committed = state.before.pop() ?? committed;
  load(committed);
};
$("confirm").onclick = $("confirm-now").onclick = () => {
  fresh = state.seeds = (state.seeds % 1000) + 1;
  update();
};
$("naming").onsubmit = (event) => {
  event.preventDefault();
  during("naming-said", "", async () => {
    if (stray) return "Not kept: a box holds a number outside its range.";
    await listPlans({ name: $("name").value, values: state.values.slice(0, levers) });
    $("name").value = "";
    return "Kept, under “Named plans” below.";
  });
};
$("compare").onclick = () =>
  during("kept-said", "Playing each plan in full…", async () => {
    $("comparison").innerHTML = await (await ask("comparison")).text();
  });
for (const button of [$("study"), $("brief")]) {
  button.onclick = () =>
    during("kept-said", "Making it…", async () => {
      const href = URL.createObjectURL(await (await ask(button.id)).blob());
      make("a", { href, download: button.dataset.file }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    });
}
addEventListener("focus", () => listPlans().catch(() => {}));

async function embed(item, id) {
  await Bokeh.embed.embed_item(item, id);
  for (const model of Bokeh.documents.at(-1).all_models) {
    if (model.name) sources[model.name] = model;
  }
}

async function showFront({ figure, plans, labels }) {
  await embed(figure, "front");
  const choose = (number) => {
    load(plans[number]);
    $("searched").value = number;
    commit();
  };
  $("searched").append(...labels.map((label, value) => make("option", { value }, label)));
  $("searched").onchange = () => $("searched").value && choose(Number($("searched").value));
  const selected = sources.front.selected;
  selected.properties.indices.change.connect(() => selected.indices.length && choose(selected.indices[0]));
}

(async () => {
  for (const [id, item] of Object.entries(setup.figures)) await embed(item, id);
  if (setup.front) await showFront(setup.front);
  listPlans().then(update, trouble);
})();
