//! The live page in Chromium.

use super::rig::Site;
use crate::support::chromium::Chromium;

fn shows(selector: &str, text: &str) -> String {
    format!(
        "[...document.querySelectorAll({selector:?})].some(e => e.checkVisibility() && e.innerText.includes({text:?}))"
    )
}

#[test]
fn the_page_follows_a_call_and_a_link_failure() {
    const NAME: &str = "<b>north";
    let site = Site::new("mg", &[NAME], "");
    let gateway = site.run("", "");
    let address = format!("http://127.0.0.1:{}/", site.admin);
    let mut browser = Chromium::start();
    browser.open(&address);
    browser.wait_for(&shows("#problems", "not registered with a controller"));
    assert_eq!(browser.texts(".interface h2"), [NAME]);

    let ends = site.hold_calls(1, 1);
    let (termination, _) = site.calls().remove(0);
    browser.wait_for(&shows("#health", "Healthy"));
    browser.wait_for("document.querySelectorAll('.map .call').length == 1");
    browser.click("#lines .badge.busy");
    browser.wait_for(&shows("#line-title", "outgoing for"));
    browser.wait_for(&shows("#ladder .v5.right", "ESTABLISH"));
    browser.wait_for(&shows("#ladder .h248.left", &format!("Add {termination}")));
    browser.screenshot("live-call");

    site.says(&format!("block --now {termination}"), 0, "1 call cut");
    browser.wait_for(&shows("#lines", "blocked by the operator"));
    browser.wait_for("!document.querySelector('.map .call')");
    browser.wait_for(&shows("#ladder", &format!("ServiceChange {termination} Forced")));
    browser.fill("#search", "no such line");
    browser.wait_for("!document.querySelector('#lines tr')");

    drop(ends);
    browser.wait_for(&shows(".link", "no pseudowire packets arrive"));
    browser.wait_for(&shows("#problems", "link 0, which carries the signalling, is down"));
    browser.wait_for("document.querySelectorAll('.map .out').length == 30");
    browser.wait_for(&shows(".interface", "0 of 2 lines in service"));
    browser.screenshot("live-link-failure");
    assert_eq!(browser.errors, [""; 0]);
    assert!(
        browser.requests.iter().all(|request| request.starts_with(&address) || request.starts_with("data:")),
        "{:?}",
        browser.requests
    );

    site.edit("admin: {", "admin: {token: sésame, ");
    site.says("reload", 0, "reloaded");
    browser.wait_for(&shows("#login", "needs its token"));
    browser.fill("#token", "sésame");
    browser.press("Enter");
    browser.wait_for(&shows("#health", "Not healthy"));

    drop(gateway);
    browser.wait_for(&shows("#offline", "does not answer"));
}
