// The headline, the facts and the list of clearest growth for the chosen date. The headlines come ready written.
"use strict";

atlasMap.then(async ({ title, address, dates, grids, words, follow }) => {
  const { element, _, percent } = Site;
  const data = atlasData, lead = document.getElementById("lead"), growth = document.getElementById("growth");
  const UNCLEAR = data.categories.indexOf("no clear change"), MOST = 5;
  const details = document.getElementById("details") ?? lead, latest = lead.querySelector("h1").textContent;
  const [headlines, ofWhole] = await Promise.all([data.headlines, data.ofWhole].map((texts) => (texts ? Site.unpackTexts(texts) : [])));

  function chance({ column, estimated, inDoubt, noCases }) {
    const share = grids.chance(column) / 100;
    if (!estimated || Number.isNaN(share) || inDoubt || noCases) return "";
    if (share === 1) return _("over %(share)s", { share: percent(0.99) });
    return share ? percent(share) : _("under %(share)s", { share: percent(0.01) });
  }

  const facts = (place) => [
    [_("Level"), words.level(place)],
    [_("Change per week"), words.change(place)],
    [_("At this pace"), words.pace(place)],
    [place.status !== "provisional" ? "R" : data.archived ? _("R, less certain") : _("R, provisional"), words.r(place)],
    [_("95%% interval"), words.interval(place)],
    [data.mixed ? _("Chance of growth") : _("Chance that R is above 1"), chance(place)],
    [_("Take care"), place.caution],
  ].filter(([, value]) => value).map(([term, value]) => element("div", {}, element("dt", {}, term), element("dd", {}, value)));

  function clearestGrowth(places) {
    const least = ({ r, lower }) => (Number.isNaN(lower) ? r : lower);
    return places
      .filter((place) => places.length > 1 && place.estimated && place.trend > UNCLEAR && !place.borrowed && !place.total && place.row !== data.unplaced)
      .sort((a, b) => b.trend - a.trend || least(b) - least(a))
      .slice(0, MOST);
  }

  const entry = (place) => element("li", {},
    element("a", { href: address.linkTo(place) }, place.name), " ",
    element("strong", {}, words.weekly(place)), " ",
    element("small", {}, words.pace(place) || data.layers.trend.labels[place.trend]), " ",
    data.mixed ? "" : element("small", {}, `R ${words.r(place)}${words.interval(place) && ` (${words.interval(place)})`}`));

  // The headline's box may grow but never shrinks, so that the slider below it stays still while it is dragged.
  let shown = false, width = innerWidth;
  addEventListener("resize", () => {
    if (innerWidth !== width) lead.style.minHeight = "";
    width = innerWidth;
  });

  follow(({ places, column, earlier }) => {
    if (shown) lead.style.minHeight = `${lead.getBoundingClientRect().height}px`;
    shown = true;
    for (const part of [lead, details]) part.toggleAttribute("data-earlier", earlier);
    document.getElementById("earlier").hidden = !earlier;
    lead.querySelector("h1").textContent = headlines[column] ?? (earlier ? `${title}, ${dates.long(column)}` : latest);
    if (data.whole !== null) {
      details.querySelector("#whole a")?.replaceChildren(ofWhole[column] ?? places[data.whole].name);
      details.querySelector("#whole a")?.setAttribute("href", address.linkTo(places[data.whole]));
      (lead.querySelector(".facts") ?? details.querySelector(".facts")).replaceChildren(...facts(places[data.whole]));
    }
    const growing = clearestGrowth(places);
    growth.hidden = !growing.length;
    growth.querySelector("ol").replaceChildren(...growing.map(entry));
  });
});
