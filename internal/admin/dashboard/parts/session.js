// Signing in and out, and the choice of dark or light.

import { dismiss } from '../lib/actions.js';
import { byId, field, find, put } from '../lib/dom.js';
import { forgetToken, isRemembered, keepTokenInTab, rememberToken, setToken, token } from '../lib/token.js';

const form = find('sign-in', HTMLFormElement);
const remember = find('remember', HTMLInputElement);
const theme = find('theme', HTMLSelectElement);

export const isSignedOut = () => !form.hidden;

export function showSignedIn() {
  form.hidden = true;
  byId('app').hidden = false;
  remember.checked = isRemembered();
}

export function showSignedOut() {
  dismiss();
  byId('app').hidden = true;
  form.hidden = false;
  put('sign-in-error', token() !== '' && 'That token is wrong, or no longer valid.');
  byId('token').focus();
}

/**
 * Takes a token, or a whole link that holds one.
 * @param {string} text
 */
const tokenIn = text => new URLSearchParams(text.split('#')[1]).get('token') ?? text;

function applyTheme() {
  document.documentElement.style.colorScheme = theme.value;
}

/** @param {() => void} retry Tries the token that was just given. */
export function startSession(retry) {
  form.addEventListener('submit', event => {
    event.preventDefault();
    setToken(tokenIn(field(form, 'token')));
    form.reset();
    retry();
  });
  remember.addEventListener('change', () => (remember.checked ? rememberToken() : keepTokenInTab()));
  byId('sign-out').addEventListener('click', () => {
    forgetToken();
    location.replace(location.pathname); // a new page holds none of the names that this one showed
  });
  theme.addEventListener('change', () => {
    localStorage.setItem('theme', theme.value);
    applyTheme();
  });
  theme.value = localStorage.getItem('theme') ?? '';
  applyTheme();
}
