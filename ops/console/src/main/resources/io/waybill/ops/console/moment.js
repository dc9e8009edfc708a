// The time that the console shows: the present, or the one in the address.

/** Returns the time in the address, or null for the present. */
export function shownTime() {
  return new URLSearchParams(location.hash.split("?")[1]).get("at") || null;
}

/** The shown time in milliseconds, from which ages count. */
export function now() {
  const time = shownTime();
  return time === null ? Date.now() : Date.parse(time);
}
