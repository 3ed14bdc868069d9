// The address bar holds the page and its filters, as in #queries?text=phone, so that Back and bookmarks work.

/**
 * @typedef {object} Page
 * @property {(parameters: URLSearchParams) => void} [enter] Takes up what the address says.
 * @property {() => Promise<void>} refresh Fetches and draws.
 * @property {number} everyMs How often to refresh.
 */

export function currentRoute() {
  const [page, ...rest] = location.hash.slice(1).split('?');
  return { page, parameters: new URLSearchParams(rest.join('?')) };
}

/**
 * @param {string} page
 * @param {Record<string, string>} parameters
 */
export function linkTo(page, parameters) {
  const given = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value));
  return `#${page}?${given}`.replace(/\?$/, '');
}

/**
 * Notes a page's own change of filters, without adding a step to the browser's history.
 * @param {string} page
 * @param {Record<string, string>} parameters
 */
export const noteRoute = (page, parameters) => history.replaceState(null, '', linkTo(page, parameters));

/** The event, on the document, by which a page asks to be refreshed before its time. */
export const STALE = 'rootward:stale';

export const requestRefresh = () => document.dispatchEvent(new Event(STALE));
