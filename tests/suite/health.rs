//! Where `pimento health` looks for the bot.

use crate::{
    desk::Desk,
    doctor::{tenant, with_roles},
};

#[tokio::test(flavor = "multi_thread")]
async fn the_address_comes_from_the_flag_the_variable_or_the_file_and_needs_no_secret() {
    let tenant = tenant().await;
    let mut service = with_roles(&tenant, &["AttrAdmin"]);
    service.start();
    // The tenant answers, but has no `/healthz`.
    let [bot, other] = [service.url().await, tenant.url()].map(|url| url.replace("http://", ""));
    let desk = Desk::new();
    let settings = desk.read("pimento.toml");
    let variable = |address| [("PIMENTO_SERVER__LISTEN", address)];

    desk.put("pimento.toml", format!("{settings}\n[server]\nlisten = '{bot}'\nmistake = 1"));
    desk.run(&["health"]).says("");
    desk.run_with(&["health"], &variable(""), "").says("");
    desk.run_with(&["health"], &variable(&other), "").fails(&format!("nothing healthy answers at {other}"));
    desk.run_with(&["health", "--listen", &bot], &variable(&other), "").says("");

    desk.put("pimento.toml", "not TOML");
    desk.run_with(&["health"], &variable(&bot), "").says("");
}
