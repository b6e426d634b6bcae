// Replay the timetable: people leave evenly through a window and drive at their route's speed.

const LOAD_SPAN_S = 60;

function departedBy({ windows }, time_s) {
  let people = 0;
  for (const [from, until, count] of windows) {
    if (time_s >= until) people += count;
    else if (time_s > from) people += (count * (time_s - from)) / (until - from);
  }
  return people;
}

const arrivedBy = (route, time_s) => departedBy(route, time_s - route.travel_s);

function finishTime(routes) {
  const last = (route) => Math.max(...route.windows.map((window) => window[1])) + route.travel_s;
  return routes.reduce((latest, route) => Math.max(latest, last(route)), 0);
}

/** The people on each link: in all if `time_s` is null, or else in the minute before it. */
function linkLoads(routes, time_s) {
  const loads = new Map();
  for (const route of routes) {
    route.links.forEach((link, step) => {
      const left_s = time_s - route.enter_s[step];
      const people = time_s === null ? route.people : departedBy(route, left_s) - departedBy(route, left_s - LOAD_SPAN_S);
      if (people > 0) loads.set(link, (loads.get(link) ?? 0) + people);
    });
  }
  return loads;
}

const greatestLoad = (loads) => [...loads.values()].reduce((most, load) => Math.max(most, load), 1);

/** The greatest load a minute among some moments of the evacuation, to keep one scale while it plays. */
function peakLoad(routes) {
  const [moments, finish_s] = [12, finishTime(routes)];
  const at = (_, moment) => greatestLoad(linkLoads(routes, (finish_s * (moment + 0.5)) / moments));
  return Math.max(...Array.from({ length: moments }, at));
}
