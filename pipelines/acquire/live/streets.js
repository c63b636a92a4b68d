// The streets under the track. The map shows latitude 0, longitude 0 until the van has a fix.
const streetTrouble = element("div", "", "wide");
byId("troubles").after(streetTrouble);
const basemap = followBasemap(map, async (box) => {
  const data = await (await fetch(`/streets?box=${box}`)).json();
  streetTrouble.textContent = data?.error ?? "";
  return data?.error ? null : data;
});
