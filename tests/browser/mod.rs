//! A browser to open pages in.

use std::fs;
use std::path::Path;
use std::process::Command;

/// Opens a page in headless Chromium, runs the body of a function there, and gives its result.
pub fn in_browser(page: &Path, script: &str) -> serde_json::Value {
    let driver = format!(
        "<script>const errors = []; onerror = (error) => errors.push(error);
        onload = () => {{
            const result = (() => {{ {script} }})();
            const text = JSON.stringify(errors.length ? errors : result);
            document.body.textContent = text.replace(/[<>&]/g, (it) => '\\\\u00' + it.charCodeAt().toString(16));
        }};</script>"
    );
    let driven = page.with_extension("driven.html");
    fs::write(&driven, fs::read_to_string(page).unwrap() + &driver).unwrap();
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
    let output = Command::new("chromium")
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
        .args(["--disable-background-networking", "--disable-component-update", "--dump-dom"])
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", page.with_extension("profile").display()))
        .arg(format!("file://{}", driven.display()))
        .output()
        .expect("chromium is on the PATH");
    let document = String::from_utf8(output.stdout).unwrap();
    let result = document.split_once("<body>").and_then(|(_, body)| body.split_once("</body>"));
    serde_json::from_str(result.expect(&document).0).expect(&document)
}
