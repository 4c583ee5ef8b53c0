//! Reads a PFX (PKCS #12).

use std::sync::OnceLock;

use openssl::{error::ErrorStack, pkcs12::Pkcs12, provider::Provider, x509::X509};

use super::{Contents, NEEDS_PASSWORD};

const NO_KEY: &str = "it holds no private key; export it with its key, or from Key Vault, download the secret of the \
    certificate's name";
const NO_CIPHER: &str = "it is damaged, or has an old encryption such as RC2, and OpenSSL's legacy provider is not \
    installed. Export it with AES, or convert it on another machine with: \
    openssl pkcs12 -legacy -in FILE.pfx -out FILE.pem -nodes";

pub fn read(der: &[u8], password: Option<&str>) -> Result<Contents, String> {
    let Ok(pfx) = Pkcs12::from_der(der) else {
        return Err(if X509::from_der(der).is_ok() { NO_KEY } else { "it is cut off, or is not a PFX" }.into());
    };
    // `parse2` would panic.
    if password.is_some_and(|password| password.contains('\0')) {
        return Err("certificate_password holds a NUL character".into());
    }
    let open = || pfx.parse2(password.unwrap_or_default());
    let parsed = match open() {
        Ok(parsed) => parsed,
        Err(errors) if is_wrong_password(&errors) => {
            return Err(match password {
                Some(_) => "certificate_password does not open it; a PFX from Key Vault has no password".into(),
                None => format!("it has a password; {NEEDS_PASSWORD}"),
            });
        }
        Err(_) if load_legacy_ciphers() => {
            open().map_err(|_| "it is damaged, or OpenSSL does not know its encryption")?
        }
        Err(_) => return Err(NO_CIPHER.into()),
    };
    let chain = parsed.cert.into_iter().chain(parsed.ca.into_iter().flatten()).collect();
    Ok(Contents { key: parsed.pkey.ok_or(NO_KEY)?, chain })
}

fn is_wrong_password(errors: &ErrorStack) -> bool {
    errors.errors().iter().any(|error| error.reason() == Some("mac verify failure"))
}

/// Older exports encrypt the certificates with RC2, which OpenSSL keeps in a module of its own. Returns whether that is there.
///
/// It stays loaded, since other threads may be using OpenSSL. TLS offers none of its ciphers by default.
fn load_legacy_ciphers() -> bool {
    static LEGACY: OnceLock<Option<Provider>> = OnceLock::new();
    LEGACY.get_or_init(|| Provider::try_load(None, "legacy", true).ok()).is_some()
}
