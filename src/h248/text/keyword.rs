//! The tokens of Annex B.2, and the values that they stand for.

use crate::h248::*;

macro_rules! keywords {
    ($($long:ident $short:literal)+) => {
        /// A token, named by its long form.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(clippy::upper_case_acronyms, reason = "the names are the spellings")]
        pub(super) enum Keyword {
            $($long,)+
            /// Any other word.
            Unknown,
        }

        /// Each keyword with its short and its long form, in the order of the enum.
        const SPELLINGS: &[(Keyword, [&str; 2])] = &[$((Keyword::$long, [$short, stringify!($long)])),+];
    };
}

keywords! {
    Add "A" ANDLgc "ANDLgc" Audit "AT"
    AuditCapability "AC" AuditValue "AV" Authentication "AU"
    Both "B" Bothway "BW" Brief "BR"
    Buffer "BF" Context "C" ContextAttr "CT"
    ContextAudit "CA" ContextList "CLT" Delay "DL"
    DigitMap "DM" Disconnected "DC" Duration "DR"
    Embed "EM" Emergency "EG" EmergencyOff "EGO"
    EmergencyOffToken "EmergencyOffToken" EmergencyValue "EGV" END "&"
    Error "ER" EventBuffer "EB" Events "E"
    External "EX" Failover "FL" Forced "FO"
    Graceful "GR" HandOff "HO" IEPSCall "IEPS"
    ImmAckRequired "IA" ImmediateNotify "NBIN" Inactive "IN"
    InService "IV" IntByEvent "IBE" IntBySigDescr "IBS"
    Internal "IT" Intersignal "SPAIS" Isolate "IS"
    Iteration "IR" KeepActive "KA" Local "L"
    LocalControl "O" LockStep "SP" Loopback "LB"
    Media "M" MEGACO "!" Method "MT"
    MgcIdToTry "MG" Mode "MO" Modem "MD"
    Modify "MF" Move "MV" Mux "MX"
    NeverNotify "NBNN" Notify "N" NotifyCompletion "NC"
    ObservedEvents "OE" OFF "OFF" ON "ON"
    Oneway "OW" OnewayBoth "OWB" OnewayExternal "OWE"
    OnOff "OO" ORLgc "ORLgc" OtherReason "OR"
    OutOfService "OS" Packages "PG" Pending "PN"
    Priority "PR" Profile "PF" Reason "RE"
    ReceiveOnly "RC" RegulatedNotify "NBRN" Remote "R"
    Reply "P" ReservedGroup "RG" ReservedValue "RV"
    ResetEventsDescriptor "RSE" Restart "RS" Segment "SM"
    SendOnly "SO" SendReceive "SR" ServiceChange "SC"
    ServiceChangeAddress "AD" ServiceChangeInc "SIC" Services "SV"
    ServiceStates "SI" SignalList "SL" Signals "SG"
    SignalType "SY" SPADirection "SPADI" SPARequestID "SPARQ"
    Statistics "SA" Stream "ST" Subtract "S"
    TerminationState "TS" Test "TE" TimeOut "TO"
    Topology "TP" Transaction "T" TransactionResponseAck "K"
    Version "V"
}

const SLOTS: usize = 1024;

/// Blind to letter case. `word` is not empty.
const fn slot(word: &[u8]) -> usize {
    let key =
        u32::from_le_bytes([word[0], word[word.len() / 2], word[word.len() - 1], 0]) | 0x0020_2020;
    ((key | (word.len() as u32) << 24).wrapping_mul(0x9e37_79b1) >> 22) as usize
}

/// An open-addressed hash table of all the spellings.
static TABLE: [(Keyword, bool); SLOTS] = {
    let mut table = [(Keyword::Unknown, false); SLOTS];
    let mut form = 0;
    while form < SPELLINGS.len() * 2 {
        let (keyword, forms) = SPELLINGS[form / 2];
        let mut at = slot(forms[form % 2].as_bytes());
        while !matches!(table[at].0, Keyword::Unknown) {
            at = (at + 1) % SLOTS;
        }
        table[at] = (keyword, form % 2 == 1);
        form += 1;
    }
    table
};

impl Keyword {
    #[inline]
    pub fn of(word: &str) -> Self {
        if word.is_empty() {
            return Self::Unknown;
        }
        let mut at = slot(word.as_bytes());
        loop {
            let (keyword, long) = TABLE[at];
            if keyword == Self::Unknown || keyword.spelling(long).eq_ignore_ascii_case(word) {
                return keyword;
            }
            at = (at + 1) % SLOTS;
        }
    }

    #[inline]
    pub fn spelling(self, long: bool) -> &'static str {
        SPELLINGS
            .get(self as usize)
            .map_or("", |(_, forms)| forms[usize::from(long)])
    }
}

/// A value that is written as one keyword.
pub(super) trait Spelt: Sized {
    /// The choices, for an error message.
    const EXPECTED: &'static str;
    fn from_keyword(keyword: Keyword) -> Option<Self>;
    fn keyword(&self) -> Keyword;
}

macro_rules! spelt {
    ($($type:ident, $expected:literal: $($variant:ident $keyword:ident),+ $([$other:pat])?;)+) => {$(
        impl Spelt for $type {
            const EXPECTED: &'static str = $expected;

            #[inline]
            fn from_keyword(keyword: Keyword) -> Option<Self> {
                match keyword {
                    $(Keyword::$keyword => Some(Self::$variant),)+
                    _ => None,
                }
            }

            #[inline]
            fn keyword(&self) -> Keyword {
                match self {
                    $(Self::$variant => Keyword::$keyword,)+
                    $($other => Keyword::Unknown,)?
                }
            }
        }
    )+};
}

spelt! {
    CommandKind, "a command such as Add, Modify or Notify":
        Add Add, Modify Modify, Subtract Subtract, Move Move, AuditValue AuditValue,
        AuditCapability AuditCapability, Notify Notify, ServiceChange ServiceChange;
    DescriptorKind, "a descriptor such as Media, Events or Signals":
        Mux Mux, Modem Modem, Media Media, Events Events, Signals Signals, DigitMap DigitMap,
        Statistics Statistics, ObservedEvents ObservedEvents, Packages Packages,
        EventBuffer EventBuffer;
    TopologyDirection, "Bothway, Isolate, Oneway, OnewayExternal or OnewayBoth":
        Bothway Bothway, Isolate Isolate, Oneway Oneway, OnewayExternal OnewayExternal,
        OnewayBoth OnewayBoth;
    ServiceState, "InService, OutOfService or Test":
        Test Test, OutOfService OutOfService, InService InService;
    BufferControl, "OFF or LockStep": Off OFF, LockStep LockStep;
    StreamMode, "SendOnly, ReceiveOnly, SendReceive, Inactive or Loopback":
        SendOnly SendOnly, ReceiveOnly ReceiveOnly, SendReceive SendReceive, Inactive Inactive,
        Loopback Loopback;
    SignalType, "OnOff, TimeOut or Brief": Brief Brief, OnOff OnOff, TimeOut TimeOut;
    SignalDirection, "Internal, External or Both": Internal Internal, External External, Both Both;
    CompletionReason, "TimeOut, IntByEvent, IntBySigDescr, OtherReason or Iteration":
        TimeOut TimeOut, InterruptedByEvent IntByEvent, InterruptedByNewSignals IntBySigDescr,
        Other OtherReason, Iteration Iteration;
    ServiceChangeMethod, "Failover, Forced, Graceful, Restart, Disconnected or HandOff":
        Failover Failover, Forced Forced, Graceful Graceful, Restart Restart,
        Disconnected Disconnected, HandOff HandOff [Self::Extension(_)];
}

impl Spelt for bool {
    const EXPECTED: &'static str = "ON or OFF";

    fn from_keyword(keyword: Keyword) -> Option<Self> {
        matches!(keyword, Keyword::ON | Keyword::OFF).then_some(keyword == Keyword::ON)
    }

    fn keyword(&self) -> Keyword {
        if *self { Keyword::ON } else { Keyword::OFF }
    }
}

/// Whether an octet may stand in the patterns of a digit map.
pub(super) fn is_digit_map_symbol(octet: u8) -> bool {
    octet.is_ascii_alphanumeric() || b"()|[]-.*#".contains(&octet)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_found_in_any_case() {
        for (keyword, forms) in SPELLINGS {
            for form in forms {
                assert_eq!(Keyword::of(&form.to_lowercase()), *keyword);
                assert_eq!(Keyword::of(&form.to_uppercase()), *keyword);
                assert_eq!(Keyword::of(&format!("{form}_")), Keyword::Unknown);
            }
        }
    }
}
