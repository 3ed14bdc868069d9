// The names of devices, fetched as their addresses turn up.

/** @import { Device } from '../lib/types.js' */
import * as api from '../lib/api.js';

const FRESH_MS = 10_000;
const MOST_KEPT = 5000;

/** @type {Map<string, {name?: string, at: number}>} */
const known = new Map();

/** @param {Device[]} devices */
export function noteDevices(devices) {
  if (known.size > MOST_KEPT) known.clear();
  for (const { address, name } of devices) known.set(address, { name, at: performance.now() });
}

/** @param {string[]} addresses A page's worth at most, since they go in one URL. */
export async function learnNames(addresses) {
  const stale = [...new Set(addresses)].filter(isStale);
  if (stale.length > 0) noteDevices(await api.devices(stale));
}

/** @param {string} address */
const isStale = address => performance.now() - (known.get(address)?.at ?? -Infinity) > FRESH_MS;

/**
 * A device's name, or else its address.
 * @param {string} address
 */
export const deviceName = address => known.get(address)?.name || address;
