// Choosing whom a rule or a list is for.

import * as api from '../lib/api.js';
import { option, setOptions } from '../lib/dom.js';

export const DEFAULT_VIEW = 'default';

/** @param {string | undefined} view */
export function audience(view) {
  if (!view) return 'everyone';
  return view === DEFAULT_VIEW ? 'the default view' : `the view ${view}`;
}

/**
 * Fills a menu with the views, and hides it with its label if none is configured.
 * @param {HTMLSelectElement} select
 */
export async function offerViews(select) {
  const views = await api.views();
  setOptions(select, ['', ...views].map(view => option(view, audience(view))));
  select.closest('label')?.toggleAttribute('hidden', views.length < 2);
}
