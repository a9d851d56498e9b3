// Voice control finds a button by the words that it shows. The theme names these ones otherwise.
for (const button of document.querySelectorAll("summary[aria-label], .search-button-field")) {
  button.removeAttribute("aria-label");
}
for (const icon of document.querySelectorAll(".theme-switch-button [title]")) {
  icon.removeAttribute("title");
}
