// Sending files into the campaign's folder.

import { survey } from "./survey.js";

/** Resolves to the name that the file got. Unlike fetch, XMLHttpRequest tells its progress. */
export function upload(name, content, watch = () => {}) {
  return new Promise((resolve, reject) => {
    const fail = (text) => reject(new Error(text));
    if (content.size > survey.files.most_bytes) {
      const most = survey.files.most_bytes / 2 ** 20;
      return fail(_("{name} is larger than {most:,} MiB. Copy it into the campaign's folder instead.", { name, most }));
    }
    const request = new XMLHttpRequest();
    request.open("PUT", `api/files?${new URLSearchParams({ name })}`);
    request.responseType = "json";
    request.upload.onprogress = (event) => watch(event.loaded / event.total);
    request.onerror = () => fail(_("{name} was not added. If it is a folder, copy it into the campaign's folder.", { name }));
    request.onload = () => (request.status === 200 ? resolve(request.response) : fail(request.response?.error ?? request.statusText));
    request.send(content);
  });
}
