// The streets under the track.
const streetTrouble = element("div", "", "wide");
byId("troubles").after(streetTrouble);
const basemap = followBasemap(map, async (box) => {
  const data = await (await fetch(`/streets?box=${box}`)).json();
  streetTrouble.textContent = data?.error ?? "";
  return data?.error ? null : data;
});
