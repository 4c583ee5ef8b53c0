//! A person with a browser, who follows a sign-in link over HTTP.

use reqwest::header::LOCATION;

#[derive(Debug, thiserror::Error)]
pub enum BrowserError {
    #[error(transparent)]
    Http(#[from] reqwest::Error),
    #[error("the tenant's sign-in page said: {0}")]
    Refused(String),
}

/// Opens `link`, follows its one link to the tenant, signs in, and returns the text of the page
/// that it ends on.
pub async fn sign_in(link: &str, account: &str, mfa: bool) -> Result<String, BrowserError> {
    let browser = crate::http::direct_client()?;
    let first = browser.get(link).send().await?.text().await?;
    let Some((href, _)) = first.split_once("href=\"").and_then(|(_, rest)| rest.split_once('"')) else {
        return Ok(page_text(&first));
    };
    let authorize = html_escape::decode_html_entities(href);
    let answer = browser.post(&*authorize).form(&[("account", account), ("mfa", &mfa.to_string())]).send().await?;
    let Some(back) = answer.headers().get(LOCATION).and_then(|url| url.to_str().ok()) else {
        return Err(BrowserError::Refused(answer.text().await?));
    };
    Ok(page_text(&browser.get(back).send().await?.text().await?))
}

/// Enough for pages whose text is escaped, as ours is.
fn page_text(html: &str) -> String {
    let body = html.split_once("<h1").map_or(html, |(_, body)| body);
    let lines = body.replace("</h1>", "\n").replace("</p>", "\n");
    let text: String = lines.split('<').filter_map(|tagged| Some(tagged.split_once('>')?.1)).collect();
    html_escape::decode_html_entities(text.trim()).into_owned()
}
