// Talking to the workbench. Addresses are relative, so they carry the token.

async function answer(path, options) {
  let response;
  try {
    response = await fetch(`api/${path}`, options);
  } catch {
    throw new Error(_("The workbench does not answer. Start it again, and open its new address."));
  }
  if (response.ok) return response;
  const text = await response.text();
  const isJson = response.headers.get("content-type")?.includes("json");
  throw Object.assign(new Error(isJson ? JSON.parse(text).error : text), { status: response.status });
}

export async function get(path, query = {}) {
  return (await answer(`${path}?${new URLSearchParams(query)}`)).json();
}

export async function bytes(path, query = {}) {
  return (await answer(`${path}?${new URLSearchParams(query)}`)).arrayBuffer();
}

export async function post(path, data = {}) {
  return (await answer(path, { method: "POST", body: JSON.stringify(data) })).json();
}

/** Hand each status of a task to `watch`, and return the last. */
export async function follow(name, watch = () => {}) {
  for (;;) {
    const status = await get(`tasks/${name}`);
    watch(status);
    if (status.state !== "running") return status;
    await new Promise((resume) => setTimeout(resume, 250));
  }
}
