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
/// The bit that tells the cases of a letter apart. No other safe character differs from one of
/// a keyword by that bit alone.
const CASE: u8 = 0x20;

/// The length and three letters, blind to case: all of a word of up to three. It is not empty.
const fn key(word: &[u8]) -> u32 {
    let (middle, last) = (word[word.len() / 2], word[word.len() - 1]);
    let length = if word.len() < 255 { word.len() as u8 } else { 255 };
    u32::from_le_bytes([word[0] | CASE, middle | CASE, last | CASE, length])
}

const fn slot(key: u32) -> usize {
    (key.wrapping_mul(0x9e37_79b1) >> 22) as usize
}

/// An open-addressed hash table of all the spellings: the key, the keyword, and whether it is long.
static TABLE: [(u32, Keyword, bool); SLOTS] = {
    let mut table = [(0, Keyword::Unknown, false); SLOTS];
    let mut form = 0;
    while form < SPELLINGS.len() * 2 {
        let (keyword, forms) = SPELLINGS[form / 2];
        let key = key(forms[form % 2].as_bytes());
        let mut at = slot(key);
        while table[at].0 != 0 {
            at = (at + 1) % SLOTS;
        }
        table[at] = (key, keyword, form % 2 == 1);
        form += 1;
    }
    table
};

/// A spelling with its length, padded so that it can be copied in one go.
type Padded = ([u8; 24], usize);

static PADDED: [[Padded; 2]; SPELLINGS.len() + 1] = {
    let mut table = [[([0; _], 0); 2]; _];
    let mut form = 0;
    while form < SPELLINGS.len() * 2 {
        let spelling = SPELLINGS[form / 2].1[form % 2].as_bytes();
        let (padded, length) = &mut table[form / 2][form % 2];
        *length = spelling.len();
        padded.split_at_mut(*length).0.copy_from_slice(spelling);
        form += 1;
    }
    table
};

impl Keyword {
    /// `word` has only safe characters.
    #[inline(always)]
    pub fn of(word: impl AsRef<[u8]>) -> Self {
        let word = word.as_ref();
        if word.is_empty() {
            return Self::Unknown;
        }
        let wanted = key(word);
        let mut at = slot(wanted);
        loop {
            let (key, keyword, long) = TABLE[at];
            if key == wanted && (word.len() <= 3 || keyword.is_spelt(long, word)) || key == 0 {
                return keyword;
            }
            at = (at + 1) % SLOTS;
        }
    }

    fn is_spelt(self, long: bool, word: &[u8]) -> bool {
        let spelling = self.spelling(long).as_bytes();
        spelling == word || spelling.eq_ignore_ascii_case(word)
    }

    #[inline]
    pub fn spelling(self, long: bool) -> &'static str {
        SPELLINGS.get(self as usize).map_or("", |(_, forms)| forms[usize::from(long)])
    }

    #[inline]
    pub fn padded(self, long: bool) -> &'static Padded {
        &PADDED[self as usize][usize::from(long)]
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_found_in_any_case() {
        for (keyword, forms) in SPELLINGS {
            for form in forms {
                assert_eq!(Keyword::of(form.to_lowercase()), *keyword);
                assert_eq!(Keyword::of(form.to_uppercase()), *keyword);
                assert_eq!(Keyword::of(format!("{form}_")), Keyword::Unknown);
            }
        }
    }
}
