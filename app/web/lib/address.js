// Moving between views.

/** Unlike a link, it also redraws the view on show. */
export function go(address) {
  if (location.hash !== address) history.pushState(null, "", address);
  dispatchEvent(new Event("redraw"));
}
