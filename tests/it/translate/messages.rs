//! Tables 4 and 5.

use super::script::*;

const RING: &str = "le 00 010181";
const ADD: &str = "mgc T=1{C=${A=aln/17,A=${M{L{v=0}}}}}";
const ADDED: &str = "mg P=1{C=5{A=aln/17,A=e7}}";

#[test]
fn establish_from_the_an_is_notify_and_its_ack_the_reply() {
    let dialogue = replay(&[OFF_HOOK, ACK]);
    assert_eq!(dialogue.of(1), ["mg T=1{C=-{N=aln/17{OE=1{stimal/stedsig{sig=offHook}}}}}"]);
    assert_eq!(dialogue.of(2), ["mgc P=1{C=-{N=aln/17}}"]);
    let dialogue = replay(&[NOTIFY_OFF_HOOK, NOTIFY_REPLY]);
    assert_eq!((dialogue.of(1), dialogue.of(2)), (vec![OFF_HOOK.to_string()], vec![ACK.to_string()]));
}

#[test]
fn establish_from_the_le_is_modify_and_its_ack_the_reply() {
    let dialogue = replay(&[RING, "an 01"]);
    assert_holds(&dialogue.of(1)[0], "mgc T=1{C=-{MF=aln/17{");
    assert_eq!(dialogue.of(2), ["mg P=1{C=-{MF=aln/17}}"]);
    assert_eq!(replay(&[&modify(1, "SG{alert/ri{pattern=1}}"), "mg P=1{C=-{MF=aln/17}}"]).all(), [RING, "an 01"]);
}

#[test]
fn a_signal_in_establish_ack_takes_a_transaction_of_its_own() {
    let dialogue = replay(&[RING, "an 01 030184"]);
    assert_eq!(
        dialogue.of(2)[..2],
        ["mg P=1{C=-{MF=aln/17}}", "mg T=2{C=-{N=aln/17{OE=1{stimal/stedsig{sig=offHook}}}}}"]
    );
    let dialogue = replay(&[OFF_HOOK, "le 01 030181"]);
    assert_eq!(dialogue.of(2)[0], "mgc P=1{C=-{N=aln/17}}");
    assert_eq!(dialogue.descriptor(2, "SG"), "stimal/stedsig{sig=reversePolarity}");
}

#[test]
fn signal_ack_and_status_have_no_mapping() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 02 030181", "an 03", "an 0d 95130180"]);
    assert_eq!((dialogue.of(4), dialogue.of(5), dialogue.errors), (vec![], vec![], vec![]));
    let script = [modify(1, "SG{stimal/stedsig{sig=reversePolarity}}"), "mg P=1{C=-{MF=aln/17}}".into()];
    assert_eq!(v5_in_call(&script), ["le 02 030181"]);
}

#[test]
fn status_enquiry_is_audit_value() {
    assert_holds(&in_call("le 0c").of(3)[0], "{C=-{AV=aln/17{AT{");
    assert_eq!(v5_in_call(&["mgc T=1{C=-{AV=aln/17{AT{M}}}}", "mg P=1{C=-{AV=aln/17}}"]), ["le 0c"]);
}

#[test]
fn disconnect_in_the_null_context_is_modify_with_cfin() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 08 030180", "an 09"]);
    assert_holds(&dialogue.of(3)[0], "mgc T=2{C=-{MF=aln/17{");
    assert_eq!(dialogue.descriptor(3, "SG"), "stimal/stedsig{sig=normalPolarity},stimal/cfin");
    assert_eq!(dialogue.of(4), ["mg P=2{C=-{MF=aln/17}}"]);
    let script = [modify(1, "SG{stimal/stedsig{sig=normalPolarity},stimal/cfin}"), "mg P=1{C=-{MF=aln/17}}".into()];
    assert_eq!(v5_in_call(&script), ["le 08 030180", "an 09"]);
}

#[test]
fn disconnect_in_a_context_is_subtract() {
    let dialogue = replay(&["le 20", "an 21", RING, "an 01", "le 08", "an 09"]);
    assert_holds(&dialogue.of(5)[0], "{C=1{S=aln/17,S=rtp/1},C=-{MF=aln/17{");
    assert_eq!(dialogue.descriptor(5, "SG"), "stimal/cfin");
    assert_eq!(dialogue.of(6), ["mg P=3{C=1{S=aln/17,S=rtp/1},C=-{MF=aln/17}}"]);
    let ring = "mgc T=2{C=5{MF=aln/17{SG{alert/ri}}}}";
    let dialogue =
        replay(&[ADD, ADDED, ring, "mg P=2{C=5{MF=aln/17}}", "mgc T=3{C=5{S=*}}", "mg P=3{C=5{S=aln/17,S=e7}}"]);
    assert_eq!(
        (dialogue.of(5), dialogue.of(6)),
        (vec!["le 23".into(), "le 08".into()], vec!["an 24".into(), "an 09".into()])
    );
}

#[test]
fn line_information_outside_a_call_opens_no_path() {
    let dialogue = replay(&["an 00 81", "le 09"]);
    assert_eq!(
        dialogue.all(),
        ["mg T=1{C=-{N=aln/17{OE=1{stimal/lineinfo{info=impedanceMarkerSet}}}}}", "mgc P=1{C=-{N=aln/17}}"]
    );
    assert_eq!(dialogue.back(&built_in("h248.34")).all(), ["an 00 81", "le 09"]);
}

#[test]
fn allocation_is_add_of_the_line_and_an_rtp_termination() {
    let dialogue = replay(&["le 20", "an 21"]);
    assert_holds(&dialogue.of(1)[0], "mgc T=1{C=${A=aln/17{");
    assert_holds(&dialogue.of(1)[0], ",A=${M{ST=1{O{MO=SR},L{");
    assert_holds(&dialogue.of(2)[0], "mg P=1{C=1{A=aln/17,A=rtp/1{");
    assert_eq!(replay(&[ADD, ADDED]).all(), ["le 20", "an 21"]);
}

#[test]
fn de_allocation_is_subtract() {
    let dialogue = replay(&["le 20", "an 21", "le 23", "an 24"]);
    assert_holds(&dialogue.of(3)[0], "mgc T=2{C=1{S=aln/17,S=rtp/1}");
    assert_holds(&dialogue.of(4)[0], "mg P=2{C=1{S=aln/17,S=rtp/1}");
    let dialogue = replay(&[ADD, ADDED, "mgc T=2{C=5{S=e7,S=aln/17}}", "mg P=2{C=5{S=e7,S=aln/17}}"]);
    assert_eq!(dialogue.all(), ["le 20", "an 21", "le 23", "an 24"]);
}

#[test]
fn rejects_and_errors_cross_over() {
    assert_holds(&replay(&["le 20", "an 22 44018b"]).of(2)[0], "A=aln/17{ER=430{");
    assert_holds(&replay(&["le 20", "an 21", "le 23", "an 25 440189"]).of(4)[0], "S=aln/17{ER=435{");
    assert_holds(&replay(&[RING, "an 09"]).of(2)[0], "MF=aln/17{ER=503{");
    assert_eq!(replay(&[ADD, "mg P=1{C=-{A=aln/17{ER=430{}}}}"]).of(2), ["an 22 44018b"]);
    assert_eq!(replay(&[ADD, "mg P=1{C=5{A=aln/17,A=${ER=510{}}}}"]).of(2), ["an 22 440182"]);
    assert_eq!(replay(&[ADD, "mg P=1{ER=401{}}"]).of(2), ["an 22 440180"]);
    assert_eq!(replay(&[ADD, ADDED, "mgc T=2{C=5{S=aln/17}}", "mg P=2{C=5{ER=411{}}}"]).of(4), ["an 25 440187"]);
    assert_eq!(replay(&[&modify(1, "SG{alert/ri}"), "mg P=1{C=-{MF=aln/17{ER=430{}}}}"]).of(2), ["an 09"]);
    assert_eq!(replay(&[NOTIFY_OFF_HOOK, "mgc P=900{ER=504{}}"]).of(2), ["le 08"]);
}

#[test]
fn a_rejected_allocation_leaves_the_line_in_the_null_context() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 20", "an 22 440182", "le 02 030181", "le 20", "an 21"]);
    assert_holds(&dialogue.of(5)[0], "{C=-{MF=aln/17{");
    assert_holds(&dialogue.of(6)[0], "{C=${A=aln/17");
}
