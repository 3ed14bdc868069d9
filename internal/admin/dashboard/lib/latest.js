/** Keeps a slow reply from overwriting a newer one. */
export class Latest {
  #turn = 0;

  /**
   * Gives what the request gives, or undefined if another was begun meanwhile.
   * @template T
   * @param {Promise<T>} request
   */
  async of(request) {
    this.#turn += 1;
    const mine = this.#turn;
    const reply = await request;
    return mine === this.#turn ? reply : undefined;
  }
}
