// How numbers, sizes and times read.

import { element } from "./dom.js";
import { now } from "./moment.js";

const UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];

/** @param {number} value */
export function count(value) {
  return value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 1 : 0 });
}

/** @param {number} value @param {string} thing */
export function counted(value, thing) {
  return `${count(value)} ${thing}${value === 1 ? "" : "s"}`;
}

/** @param {number} value */
export function bytes(value) {
  const unit = Math.min(Math.floor(Math.log2(Math.max(value, 1)) / 10), UNITS.length - 1);
  return `${count(value / 1024 ** unit)} ${UNITS[unit]}`;
}

/** @param {string} time */
export function since(time) {
  return span(Math.max(0, Math.round((now() - Date.parse(time)) / 1000)));
}

/** @param {number} seconds */
export function span(seconds) {
  if (seconds < 120) {
    return `${seconds} s`;
  }
  if (seconds < 7200) {
    return `${Math.round(seconds / 60)} min`;
  }
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

/** @param {string} time */
export function ago(time) {
  return element("time", { datetime: time, title: time }, `${since(time)} ago`);
}

/** In the browser's zone, in the form that a date field takes. @param {string} time */
export function localTime(time) {
  const date = new Date(time);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 23);
}

/** @param {string} time */
export function clock(time) {
  return element("time", { datetime: time, title: time }, localTime(time).slice(0, 19).replace("T", " "));
}

/** What a date field holds, for the API. @param {string | undefined} typed */
export function instant(typed) {
  return typed ? new Date(typed).toISOString() : undefined;
}
