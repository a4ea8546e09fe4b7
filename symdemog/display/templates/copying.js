for (const block of document.querySelectorAll(".source pre")) {
  const button = Object.assign(document.createElement("button"), { textContent: "Copy" });
  button.addEventListener("click", async () => {
    getSelection().selectAllChildren(block);  // so that the keyboard serves where the clipboard is refused
    await navigator.clipboard.writeText(block.textContent);
    button.textContent = "Copied";
  });
  block.after(button);
}
