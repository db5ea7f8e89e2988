// The request form, built from the catalogue and from what was found in the file.

import { Refusal } from "./api.js";
import {
  checksField, entered, numberField, readFields, schemaFields, selectField, sentenceCase, textField,
} from "./fields.js";
import { element } from "./view.js";

const TASKS = {
  fit: "One model on the whole table.",
  compare: "Rank models and algorithms, with significance tests.",
  clean: "Flag the faulty rows of a power curve.",
  batch: "One model on each group of rows.",
};
const FAMILIES = {
  power_curve: { title: "Power curves", first: "logistic5", rivals: ["logistic3", "logistic5", "mht"], also: ["time", "temperature", "pressure", "density"] },
  distribution: { title: "Wind distributions", first: "weibull", rivals: ["weibull", "weibull_mixture", "gamma"], also: ["frequency"] },
  diode: { title: "PV diode models", first: "single_diode", rivals: ["single_diode"], also: [] },
  formula: { title: "Your own formula", first: "formula", rivals: ["formula"], also: [] },
};
const ALGORITHM_KINDS = { metaheuristic: "Metaheuristics", estimator: "Weibull estimators" };
const SET_BY_THE_DATA = ["variable_names", "speed_range"];
const UNITLESS = ["time", "weight", "frequency"];
const READ_OPTIONS = {
  encoding: { examples: ["automatic"] },
  separator: { enum: [",", ";", "tab", "|", "whitespace", "none"] },
  decimal: { enum: [".", ","] },
  header_row: { type: "integer", description: "The line with the column names; 0 for none." },
  last_row: { type: "integer" },
  sheet: { description: "Of a workbook, by name." },
  day_first: { type: "boolean", description: "Whether 01/02/2024 is the first of February." },
  missing: { type: "array", description: "More words that stand for a missing value, with commas between." },
};

export const form = document.getElementById("request");
const part = (id) => document.getElementById(id);
const fill = (id, ...fields) => part(id).replaceChildren(...fields.flat(3).filter(Boolean));
const named = (name) => ({ name });
const asOption = (entry, group) => [entry.name, entry.name, group, entry.title];
const find = (entries, choices) => choices.filter(Boolean).map(({ name }) => entries.find((entry) => entry.name === name));

let catalogue;
let table;

export const task = () => form.elements.task.value;

export function showReadOptions() {
  const fields = Object.entries(READ_OPTIONS).map(([name, schema]) =>
    schemaFields(`read.${name}`, `read.${name}`, sentenceCase(name), schema),
  );
  fill("read-options", fields);
  part("reading").hidden = false;
}

export const readOptions = () => readFields(part("read-options"));

export function showSettings(found, listed) {
  [table, catalogue] = [found, listed];
  part("settings").hidden = part("run").hidden = !found;
  if (found) showChoices();
}

function likelyFamily() {
  const has = (role) => role in table.roles || role in table.candidates;
  if (has("wind_speed")) return has("power") ? "power_curve" : "distribution";
  return has("voltage") && has("current") ? "diode" : "formula";
}

const comparedFamily = () => entered.get("family") ?? likelyFamily();

function showChoices() {
  part("task-help").textContent = TASKS[task()];
  part("options-title").textContent = task() === "clean" ? "Method options" : "Model options";
  if (task() === "clean") {
    const options = catalogue.cleaning_methods.map((entry) => asOption(entry));
    fill("choices", selectField({ path: "method", label: "Method", options, initial: "auto", parse: named }));
  } else if (task() === "compare") {
    const options = Object.entries(FAMILIES).map(([name, { title }]) => [name, title]);
    const family = selectField({ path: "family", label: "Kind of model", options, initial: likelyFamily(), parse: () => undefined });
    fill("choices", family, comparisonFields());
  } else {
    const options = catalogue.models.map((entry) => asOption(entry, FAMILIES[entry.family].title));
    const initial = FAMILIES[likelyFamily()].first;
    fill("choices", selectField({ path: "model", label: "Model", options, initial, parse: named }), task() === "batch" && groupField());
  }
  showDependents();
}

function comparisonFields() {
  const family = comparedFamily();
  const models = catalogue.models.filter((entry) => entry.family === family);
  const usable = catalogue.algorithms.filter((entry) => !entry.models || models.some(({ name }) => entry.models.includes(name)));
  const checks = (path, entries, initial) => {
    const options = entries.map((entry) => [entry.name, entry.title]);
    return checksField({ path, key: `${path}:${family}`, label: sentenceCase(path), options, initial, parse: (names) => names.map(named) });
  };
  const { rivals } = FAMILIES[family];
  return [checks("models", models, rivals), checks("algorithms", usable, rivals.length > 1 ? ["auto"] : ["shade", "mpa", "pso"])];
}

function groupField() {
  const columns = table.columns.map(({ name }) => [name, name, "Columns"]);
  const builtIn = [...("time" in table.roles ? ["month", "calendar_month", "year"] : []), ...("direction" in table.roles ? ["sector"] : [])];
  const options = [["", "Choose…"], ...columns, ...builtIn.map((name) => [name, sentenceCase(name), "From time and direction"])];
  const initial = table.columns.find(({ kind }) => kind === "text")?.name ?? builtIn[0] ?? "";
  return selectField({ path: "group_by", label: "Group by", options, initial });
}

/** The options of each entry that `wanted` admits. `path` is that of one choice, or of a list of them. */
function optionFields(path, entries, wanted = () => true) {
  return entries.map((entry, place) => {
    const prefix = path.endsWith("s") ? `${path}.${place}` : path;
    const fields = Object.entries(entry.options.properties)
      .filter(([name, schema]) => !SET_BY_THE_DATA.includes(name) && wanted(entry, name))
      .flatMap(([name, schema]) => {
        const settings = [`${prefix}.${name}`, `${path.replace(/s$/, "")}:${entry.name}.${name}`, sentenceCase(name)];
        return name === "target" ? targetField(...settings) : schemaFields(...settings, schema);
      });
    return fields.length && entries.length > 1 ? [element("h3", {}, entry.name), fields] : fields;
  });
}

function targetField(path, key, label) {
  const names = table.columns.filter(({ kind }) => kind === "number").map(({ name }) => name);
  const initial = names.includes("y") ? "y" : names.at(-1);
  return selectField({ path, key, label, options: names.map((name) => [name, name]), initial });
}

function columnFields(role, required) {
  const likely = table.candidates[role] ?? [];
  const options = [
    ["", required ? "Choose…" : role in table.roles ? `automatic: ${table.roles[role]}` : "none found"],
    ...likely.map((name) => [name, name, "Likely"]),
    ...table.columns.filter(({ name }) => !likely.includes(name)).map(({ name }) => [name, name, "Other columns"]),
  ];
  const initial = required ? (table.roles[role] ?? "") : "";
  const beside = !UNITLESS.includes(role);
  const column = selectField({ path: `columns.${role}`, label: sentenceCase(role), options, initial, beside });
  if (!beside) return column;
  const unit = textField({ path: `units.${role}`, label: "Unit", beside });
  const input = unit.querySelector("input");
  const showDetected = () => {
    const name = column.querySelector("select").value || table.roles[role];
    input.placeholder = (name === table.roles[role] ? table.units[role] : table.columns.find((each) => each.name === name)?.unit) ?? "";
  };
  column.addEventListener("change", showDetected);
  showDetected();
  input.setAttribute("aria-label", `Unit of ${role.replace("_", " ")}`);
  unit.classList.add("unit");
  return [column, unit];
}

function searchFields() {
  const restarts = numberField({ path: "restarts", label: "Restarts", placeholder: task() === "batch" ? "2 to 4" : 30 });
  const seed = numberField({ path: "seed", label: "Seed", placeholder: 0 });
  const polish = schemaFields("polish", "polish", "Polish with a local solver", { type: "boolean" });
  const limit = numberField({ path: "time_limit", label: "Time limit in seconds" });
  if (task() === "clean") return [seed];
  if (task() === "compare") {
    const help = "For each restart. Fairer than equal iterations.";
    const budgets = [numberField({ path: "evaluations", label: "Equal evaluations", help }), numberField({ path: "iterations", label: "Equal iterations" })];
    return [restarts, ...budgets, numberField({ path: "population", label: "Population" }), seed, polish, limit];
  }
  const { name } = readFields(part("choices")).model;
  const usable = catalogue.algorithms.filter((entry) => entry.models?.includes(name) ?? true);
  const options = usable.map((entry) => asOption(entry, ALGORITHM_KINDS[entry.kind]));
  const parse = (name) => (name === "auto" ? undefined : { name });
  return [restarts, seed, polish, limit, selectField({ path: "algorithm", label: "Algorithm", options, initial: "auto", parse })];
}

function showDependents() {
  const chosen = readFields(part("choices"));
  const cleaning = task() === "clean";
  const path = cleaning ? "method" : chosen.models ? "models" : "model";
  const entries = find(cleaning ? catalogue.cleaning_methods : catalogue.models, [chosen[path]].flat());
  const family = cleaning ? "power_curve" : (entries[0]?.family ?? comparedFamily());
  const roles = catalogue.models.find((entry) => entry.family === family).roles;
  const needed = (entry, name) => entry.options.required.includes(name) || name === "target";
  const cleaners = [["", "no"], ...catalogue.cleaning_methods.map((entry) => asOption(entry))];
  const losses = [["", "squared"], ...["huber", "absolute"].map((name) => [name, name])];

  fill(
    "needed",
    optionFields(path, entries, needed),
    family === "power_curve" && !cleaning && selectField({ path: "clean", label: "Clean first", options: cleaners }),
  );
  fill("columns", roles.map((role) => columnFields(role, true)));
  part("columns-step").hidden = !roles.length;
  fill(
    "options",
    optionFields(path, entries, (entry, name) => !needed(entry, name)),
    family !== "distribution" && !cleaning && selectField({ path: "loss", label: "Loss", options: losses }),
  );
  fill("search", searchFields());
  const optional = cleaning ? ["time"] : [...FAMILIES[family].also, "weight"];
  const help = "Any field of the API reference. It wins over this form.";
  const further = textField({ path: "further", label: "Further fields, as JSON", rows: 3, help, placeholder: '{"bounds": {"k1": [0, 2100]}, "bootstrap": 200}' });
  fill("others", optional.map((role) => columnFields(role, false)), further);
  showAlgorithmOptions();
}

function showAlgorithmOptions() {
  const chosen = { ...readFields(part("choices")), ...readFields(part("search")) };
  const path = chosen.algorithms ? "algorithms" : "algorithm";
  fill("algorithm-options", optionFields(path, find(catalogue.algorithms, [chosen[path]].flat())));
}

form.addEventListener("change", ({ target }) => {
  const path = target.closest("[data-field]")?.dataset.field;
  if (target.name === "task") showChoices();
  if (path === "family") {
    part("choices").querySelectorAll("fieldset").forEach((checks) => checks.remove());
    part("choices").append(...comparisonFields());
  }
  if (["family", "model", "models", "method"].includes(path)) showDependents();
  if (["algorithm", "algorithms"].includes(path)) showAlgorithmOptions();
});

function furtherFields(text) {
  try {
    const fields = JSON.parse(text);
    if (fields?.constructor === Object) return fields;
  } catch {
    // Refused below, with what is JSON but no object.
  }
  throw new Refusal({ field: "further", detail: 'This must be one JSON object, such as {"seed": 1}.' });
}

/** The spec that the form spells out. A choice without options is its bare name. */
export function spec() {
  const { further = "{}", ...fields } = readFields(form);
  const bare = (_, value) => (value?.name && Object.keys(value).length === 1 ? value.name : value);
  return { ...JSON.parse(JSON.stringify(fields, bare)), ...furtherFields(further) };
}
