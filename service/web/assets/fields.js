// Form controls. Each knows the dotted path that it sets in a request, which is also how a refusal finds it.

import { element } from "./view.js";

/** What the user has entered, by key, so that it outlives the controls. */
export const entered = new Map();

const readers = new WeakMap();
let controls = 0;

export const sentenceCase = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

function labelled(control, { path, key = path, label, help, initial = "", parse = (text) => text, beside }) {
  control.id = `control-${++controls}`;
  control.value = entered.get(key) ?? initial;
  if (control.selectedIndex === -1) control.value = initial;
  control.addEventListener("input", () => entered.set(key, control.value));
  const note = help && element("p", { class: "note", id: `${control.id}-help` }, help.replaceAll("`", ""));
  if (note) control.setAttribute("aria-describedby", note.id);
  const field = element(
    "div",
    { class: beside ? "field beside" : "field", "data-field": path },
    element("label", { for: control.id }, label),
    control,
    note,
  );
  readers.set(field, () => (control.value.trim() === "" ? undefined : parse(control.value)));
  return field;
}

export function textField(settings) {
  const attributes = { placeholder: settings.placeholder, spellcheck: "false", autocapitalize: "off" };
  return labelled(element(settings.rows ? "textarea" : "input", { ...attributes, rows: settings.rows }), settings);
}

/** Text that is no number is sent as it is: the server words the refusal. */
export const asNumber = (text) => (Number.isFinite(Number(text)) ? Number(text) : text);
export const numberField = (settings) => textField({ parse: asNumber, ...settings });

/** `options` are [value, label, group, description], of which the last two may be left out. */
export function selectField({ options, ...settings }) {
  const groups = Map.groupBy(options, ([, , group]) => group);
  const children = [...groups].flatMap(([label, members]) => {
    const nodes = members.map(([value, text]) => element("option", { value }, text));
    return label ? element("optgroup", { label }, nodes) : nodes;
  });
  const select = element("select", {}, children);
  const described = options.some(([, , , description]) => description);
  const field = labelled(select, described ? { ...settings, help: " " } : settings);
  const describe = () => (field.querySelector(".note").textContent = options.find(([value]) => value === select.value)[3] ?? "");
  if (described) {
    select.addEventListener("change", describe);
    describe();
  }
  return field;
}

export function checksField({ path, key = path, label, options, initial, parse = (names) => names }) {
  const chosen = entered.get(key) ?? initial;
  const boxes = options.map(([value]) => element("input", { type: "checkbox", value, checked: chosen.includes(value) }));
  const checked = () => boxes.filter((box) => box.checked).map((box) => box.value);
  const labels = options.map(([value, title], place) => element("label", { title }, boxes[place], value));
  const field = element(
    "fieldset",
    { class: "field", "data-field": path, oninput: () => entered.set(key, checked()) },
    element("legend", {}, label),
    element("div", { class: "checks" }, labels),
  );
  readers.set(field, () => parse(checked()));
  return field;
}

/** The controls for one property of a JSON Schema. */
export function schemaFields(path, key, label, property) {
  const schema = { ...property.anyOf?.find((kind) => kind.type !== "null"), ...property };
  const common = { path, key, label, help: schema.description };
  const fallback = schema.default ?? schema.examples?.[0];
  if (schema.properties) {
    return Object.entries(schema.properties).flatMap(([name, inner]) =>
      schemaFields(`${path}.${name}`, `${key}.${name}`, `${label}: ${name}`, inner),
    );
  }
  if (schema.enum || schema.type === "boolean") {
    const shown = (value) => ({ true: "yes", false: "no", "\t": "tab character" })[value] ?? String(value);
    const options = (schema.enum ?? [true, false]).map((value) => [JSON.stringify(value), shown(value)]);
    const unset = ["", schema.default == null ? "automatic" : `default: ${shown(schema.default)}`];
    return [selectField({ ...common, options: [unset, ...options], parse: JSON.parse })];
  }
  const list = (text) => text.split(",").map((item) => item.trim());
  const parse = { integer: asNumber, number: asNumber, array: list }[schema.type];
  const placeholder = typeof fallback === "number" ? Number(fallback.toPrecision(5)) : fallback?.toString();
  return [textField({ ...common, placeholder, parse })];
}

/** The request that the controls under `root` spell out. */
export function readFields(root) {
  const request = {};
  for (const field of root.querySelectorAll("[data-field]")) {
    const value = field.closest("[hidden]") ? undefined : readers.get(field)?.();
    if (value === undefined) continue;
    const path = field.dataset.field.split(".");
    path.slice(0, -1).reduce((inner, name) => (inner[name] ??= {}), request)[path.at(-1)] = value;
  }
  return request;
}

export function clearErrors(form) {
  form.querySelectorAll(".error").forEach((error) => error.remove());
  for (const control of form.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-errormessage");
  }
}

/** Beside the field at `path`, or else the nearest that holds it or is held by it. */
export function showError(form, path, detail) {
  const fields = [...form.querySelectorAll("[data-field]")].filter((field) => !field.closest("[hidden]"));
  const steps = path ? path.split(".") : [];
  const at = (prefix) =>
    fields.find(({ dataset }) => dataset.field === prefix) ??
    (prefix === path ? fields.find(({ dataset }) => dataset.field.startsWith(`${prefix}.`)) : undefined);
  const field = steps.map((_, cut) => at(steps.slice(0, steps.length - cut).join("."))).find(Boolean) ?? at("");
  const error = element("p", { class: "error", id: "refusal", role: "alert" }, detail);
  clearErrors(form);
  if (field.matches(".beside")) (field.nextSibling?.matches(".beside + .unit") ? field.nextSibling : field).after(error);
  else field.append(error);
  field.closest("details")?.setAttribute("open", "");
  const control = field.querySelector("input, select, textarea");
  control?.setAttribute("aria-invalid", "true");
  control?.setAttribute("aria-errormessage", error.id);
  control?.focus({ preventScroll: true });
  error.scrollIntoView({ block: "nearest" });
}
