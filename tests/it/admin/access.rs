//! Who may read the status and give orders.

use super::rig::Site;

const DRAIN: &str = "POST /api/drain";
const BEARER: &str = "Authorization: Bearer sesame";

#[test]
fn orders_need_the_local_socket_or_the_token_and_other_sites_get_nothing() {
    let site = Site::new("mg", &["north"], "");
    let _gateway = site.run("", "");
    let code = |target: &str, headers: &[&str]| site.http(target, headers, "").0;
    let is_drained = || site.says("status --format json", 0, "").contains(r#""draining":true"#);
    let own = format!("Origin: http://127.0.0.1:{}", site.admin);

    assert_eq!(
        [code(DRAIN, &[]), code(DRAIN, &[&own]), code(DRAIN, &["Authorization: Bearer "]), code("GET /api/drain", &[])],
        [403; 4]
    );
    for path in ["/api/status", "/api/lines", "/api/line?line=0", "/metrics", "/healthz"] {
        for header in
            ["Host: elsewhere.example", "Origin: http://elsewhere.example", "Origin: null", "Sec-Fetch-Site: same-site"]
        {
            assert_eq!(code(&format!("GET {path}"), &[header]), 403, "{path} {header}");
        }
    }
    assert_eq!(code("GET /api/status", &[&own, "Sec-Fetch-Site: same-origin"]), 200);
    let (_, page) = site.http("GET /", &["Sec-Fetch-Site: cross-site"], "");
    assert!(
        page.contains("<title>") && page.contains("frame-ancestors 'none'") && !page.contains("access-control"),
        "{page}"
    );
    assert!(!is_drained());

    site.edit("admin: {", "admin: {token: sesame, ");
    site.says("reload", 0, "reloaded");
    for target in [DRAIN, "GET /api/status", "GET /api/lines", "GET /metrics"] {
        assert_eq!([code(target, &[]), code(target, &["Authorization: Bearer sesamo"])], [401; 2], "{target}");
        assert_eq!(code(target, &[BEARER, "Origin: http://elsewhere.example"]), 403);
    }
    assert!(site.http("GET /healthz", &[], "").1.contains("north"));
    assert!(!site.http("GET /healthz", &["Host: elsewhere.example"], "").1.contains("north"));
    assert_eq!(code("GET /api/drain", &[BEARER]), 405);
    assert_eq!(code("POST /api/drain?interface=north", &[BEARER]), 400);
    for body in [r#"{"interfase": "north"}"#, r#"{"interface": "west"}"#, "interface=north"] {
        assert_eq!(site.http(DRAIN, &[BEARER], body).0, 400, "{body}");
    }
    assert_eq!(code("POST /api/block", &[BEARER]), 400);
    assert!(!is_drained());
    assert!(site.http("POST /api/block", &[BEARER], r#"{"lines": [0, "aln/1/1"]}"#).1.contains("2 lines blocked"));
    assert_eq!(code(DRAIN, &[BEARER, "Host: gw.example"]), 200);
    assert!(is_drained());
    assert!(!site.read("log").contains("sesame"));

    site.edit("admin: {token: sesame, listen: 127.0.0.1", "admin: {listen: 0.0.0.0");
    let (exit, said) = site.tool("run gw.yaml");
    assert!(exit == 2 && said.contains("an address other than loopback needs `admin.token`"), "{said}");
}
