//! Reads a PEM, whatever became of its line breaks.

use openssl::{pkey::PKey, x509::X509};

use super::{Contents, NEEDS_PASSWORD};

pub const BEGIN: &str = "-----BEGIN ";
const LINE_LENGTH: usize = 64;

/// The blocks may come in any order, with a chain and other text between them.
pub fn read(text: &str, password: Option<&str>) -> Result<Contents, String> {
    let pem: String = text.split(BEGIN).skip(1).map(rewrite_block).collect::<Result<_, _>>()?;
    if !pem.contains("PRIVATE KEY-----") {
        return Err("it holds no private key; put the certificate and its key in the one PEM".into());
    }
    let is_encrypted = pem.contains("BEGIN ENCRYPTED") || pem.contains("4,ENCRYPTED");
    // Without a callback, OpenSSL may ask for a password on the terminal.
    let give_password = |buffer: &mut [u8]| {
        let password = password.unwrap_or_default().as_bytes();
        Ok(buffer.iter_mut().zip(password).map(|(place, byte)| *place = *byte).count())
    };
    let key = PKey::private_key_from_pem_callback(pem.as_bytes(), give_password).map_err(|_| match password {
        _ if !is_encrypted => "its private key is damaged, or is not PKCS #1 or PKCS #8".into(),
        Some(_) => "certificate_password does not open its key".into(),
        None => format!("the key is encrypted; {NEEDS_PASSWORD}"),
    })?;
    let chain = X509::stack_from_pem(pem.as_bytes()).map_err(|_| "its certificate is damaged")?;
    Ok(Contents { key, chain })
}

/// Lays a block out as OpenSSL wants it. `text` starts after [`BEGIN`].
fn rewrite_block(text: &str) -> Result<String, &'static str> {
    let parts = text.split_once("-----").and_then(|(label, rest)| Some((label, rest.split_once("-----END")?.0)));
    let (label, body) =
        parts.ok_or("it is cut off before an END line; in a file of variables, put the value in single quotes")?;
    // The base64 of a key or a certificate starts with M. systemd reads an unquoted \n as n.
    if body.starts_with("nM") {
        return Err("each \\n in it has lost its backslash; in a file of variables, put the value in single quotes");
    }
    let words: Vec<&str> = body.split_whitespace().collect();
    let (headers, base64) = match words.as_slice() {
        ["Proc-Type:", kind, "DEK-Info:", cipher, rest @ ..] => {
            (format!("Proc-Type: {kind}\nDEK-Info: {cipher}\n\n"), rest)
        }
        all => (String::new(), all),
    };
    let characters: Vec<char> = base64.concat().chars().collect();
    let lines: String = characters.chunks(LINE_LENGTH).flat_map(|line| line.iter().chain(&['\n'])).collect();
    Ok(format!("{BEGIN}{label}-----\n{headers}{lines}-----END {label}-----\n"))
}
