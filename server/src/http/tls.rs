//! Serving TLS, with a certificate that is replaced when its files are.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use arc_swap::ArcSwap;
use rustls::{
    ServerConfig,
    crypto::CryptoProvider,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    server::{ClientHello, ResolvesServerCert},
    sign::CertifiedKey,
};
use tokio_rustls::TlsAcceptor;

use crate::{
    error::{Code, Error, Result, internal},
    parallel::blocking,
};

const RELOAD_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct Certificate {
    files: Files,
    current: ArcSwap<CertifiedKey>,
}

/// The paths of the certificate chain and the private key. Both files are PEM.
#[derive(Debug)]
pub struct Files {
    pub chain: PathBuf,
    pub key: PathBuf,
}

#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but keeps the build lean"
)]
fn provider() -> CryptoProvider {
    rustls::crypto::ring::default_provider()
}

fn unusable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Code::Invalid.because(format!("cannot serve TLS with {}: {cause}", path.display()))
}

impl Files {
    fn load(&self) -> Result<CertifiedKey> {
        let read = |path| std::fs::read(path).map_err(|cause| unusable(path, cause));
        let chain: Vec<_> = CertificateDer::pem_slice_iter(&read(&self.chain)?)
            .collect::<Result<_, _>>()
            .map_err(|cause| unusable(&self.chain, cause))?;
        if chain.is_empty() {
            return Err(unusable(&self.chain, "it has no certificate in PEM"));
        }

        let key = PrivateKeyDer::from_pem_slice(&read(&self.key)?)
            .map_err(|_| unusable(&self.key, "it has no unencrypted private key in PEM"))?;
        CertifiedKey::from_der(chain, key, &provider()).map_err(|cause| match cause {
            rustls::Error::InconsistentKeys(_) => {
                unusable(&self.key, "it is not the key of the first certificate")
            }
            rustls::Error::InvalidCertificate(_) => unusable(&self.chain, cause),
            _ => unusable(&self.key, cause),
        })
    }
}

impl Certificate {
    pub fn load(files: Files) -> Result<Arc<Self>> {
        let current = ArcSwap::from_pointee(files.load()?);
        Ok(Arc::new(Self { files, current }))
    }

    pub fn acceptor(self: &Arc<Self>) -> Result<TlsAcceptor> {
        let mut config = ServerConfig::builder_with_provider(Arc::new(provider()))
            .with_safe_default_protocol_versions()
            .map_err(internal)?
            .with_no_client_auth()
            .with_cert_resolver(self.clone());
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(Arc::new(config).into())
    }

    /// Reloads the certificate periodically. A renewal writes the two files one after the other, so
    /// the old certificate stays in use while the files do not match.
    pub async fn keep_current(self: Arc<Self>) {
        let mut last_complaint = None;
        loop {
            tokio::time::sleep(RELOAD_INTERVAL).await;
            let complaint = match blocking(|| self.files.load()) {
                Ok(loaded) if loaded.cert == self.current.load().cert => None,
                Ok(loaded) => {
                    self.current.store(Arc::new(loaded));
                    tracing::info!("the TLS certificate has been replaced");
                    None
                }
                Err(error) => Some(error.message),
            };

            if complaint.is_some() && complaint != last_complaint {
                tracing::warn!(cause = complaint, "the TLS certificate stays as it was");
            }
            last_complaint = complaint;
        }
    }
}

impl ResolvesServerCert for Certificate {
    fn resolve(&self, _: ClientHello) -> Option<Arc<CertifiedKey>> {
        Some(self.current.load_full())
    }
}
