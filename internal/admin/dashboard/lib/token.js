// Where the admin token is kept: in this tab, or on this device if the user asks for that.

const KEY = 'token';

export const token = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY) ?? '';

export const isRemembered = () => localStorage.getItem(KEY) !== null;

export const rememberToken = () => localStorage.setItem(KEY, token());

export function keepTokenInTab() {
  sessionStorage.setItem(KEY, token());
  localStorage.removeItem(KEY);
}

/** @param {string} value */
export function setToken(value) {
  sessionStorage.setItem(KEY, value);
  if (isRemembered()) rememberToken();
}

export function forgetToken() {
  sessionStorage.removeItem(KEY);
  localStorage.removeItem(KEY);
}

/** A link carries the token in its fragment, which is never sent. This takes it out of the address bar. */
export function takeTokenFromLink() {
  const value = new URLSearchParams(location.hash.slice(1)).get(KEY);
  if (value === null) return;
  setToken(value);
  history.replaceState(null, '', location.pathname);
}
