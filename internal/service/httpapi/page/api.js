// Calls the service. The token lasts as long as the tab.

export const session = {
  get token() { return sessionStorage.getItem("token"); },
  set token(token) { token ? sessionStorage.setItem("token", token) : sessionStorage.removeItem("token"); },
  // This only decides which buttons to show; the service checks each call.
  get scope() { return JSON.parse(atob(this.token.split(".")[1].replaceAll("-", "+").replaceAll("_", "/"))).scope; },
  get isAdmin() { return this.scope === "admin"; },
  get mayWrite() { return this.scope !== "read"; },
};

export class Unauthorised extends Error {}

export async function call(path, method = "GET", { body, headers } = {}) {
  if (!/^[\w.-]+$/.test(session.token ?? "")) throw new Unauthorised(session.token ? "That is not a token." : "");
  const response = await fetch(path, { method, body, headers: { ...headers, Authorization: `Bearer ${session.token}` } });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw response.status === 401 ? new Unauthorised(error) : new Error(error);
}

export const get = async (path) => (await call(path)).json();
