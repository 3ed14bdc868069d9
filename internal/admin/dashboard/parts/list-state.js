// A list's state in words.

/** @import { ListState } from '../lib/types.js' */
import { ago, count, sentence } from '../lib/format.js';

/**
 * Completes a sentence that begins with the list's name.
 * @param {ListState} list
 */
export function describeFailure(list) {
  const since = list.failing_since ? ` The trouble began ${ago(list.failing_since)}.` : '';
  return `failed to load: ${sentence(list.error ?? '')}${since} ${describeCopy(list)}`;
}

/** @param {ListState} list */
function describeCopy(list) {
  if (list.entries === 0) return 'None of its rules is in use.';
  return list.last_success ? `The copy loaded ${ago(list.last_success)} is in use.` : 'An older copy is in use.';
}

/** @param {ListState} list */
export const describeSize = list => count(list.entries, 'rule', 'rules');
