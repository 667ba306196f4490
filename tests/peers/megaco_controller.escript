#!/usr/bin/env escript
%%! +S 1:1
%% A softswitch on Erlang's megaco stack, for a gateway with the simulated cabinet behind it.
%%
%% Usage: megaco_controller.escript stimal|analog-line udp|tcp text|pretty|ber PORT
%% It takes a call from aln/0, and makes one to aln/1. The stack knows few binary ids, so for BER
%% they stand here, taken from the Recommendations.
-module(megaco_controller).
-mode(compile).
-export([main/1, handle_connect/2, handle_disconnect/3, handle_syntax_error/3,
         handle_message_error/3, handle_trans_request/3, handle_unexpected_trans/3]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v2.hrl").

-define(LOOPBACK, {127, 0, 0, 1}).
-define(PATIENCE, 60000).
-define(NULL, ?megaco_null_context_id).

-type line() :: 0 | 1.
-type value() :: integer() | {sdp, string()} | {enumerated, string(), byte()}.
-type item() :: {string(), [{string(), value()}]}.

-spec main([string()]) -> no_return().
main([Family, Transport, Encoding, Port]) ->
    persistent_term:put(family, list_to_atom(Family)),
    persistent_term:put(is_binary, Encoding =:= "ber"),
    register(main, self()),
    listen(Transport, Encoding, list_to_integer(Port)),
    receive {registered, Connection} -> persistent_term:put(connection, Connection)
    after ?PATIENCE -> fail(no_registration)
    end,
    [idle(Line, []) || Line <- [0, 1]],
    take_call(0),
    make_call(1),
    Audit = #'AuditRequest'{terminationID = termination(root), auditDescriptor = #'AuditDescriptor'{}},
    {error, ?megaco_unknown_context_id} = try_request(?megaco_all_context_id, [{auditValueRequest, Audit}]),
    io:format("no context is left~n"),
    halt(0).

-spec listen(string(), string(), inet:port_number()) -> term().
listen(Transport, Encoding, Port) ->
    Mid = {ip4Address, #'IP4Address'{address = tuple_to_list(?LOOPBACK), portNumber = Port}},
    {Encoder, Settings} = case Encoding of
                              "text" -> {megaco_compact_text_encoder, []};
                              "pretty" -> {megaco_pretty_text_encoder, []};
                              "ber" -> {megaco_ber_encoder, [native]}
                          end,
    Module = list_to_atom("megaco_" ++ Transport),
    ok = megaco:start(),
    ok = megaco:start_user(Mid, [{user_mod, ?MODULE}, {user_args, []}, {send_mod, Module},
                                 {encoding_mod, Encoder}, {encoding_config, Settings},
                                 {protocol_version, 2}, {strict_version, false}]),
    Handle = (megaco:user_info(Mid, receive_handle))#megaco_receive_handle{protocol_version = dynamic},
    {ok, Supervisor} = Module:start_transport(),
    Options = [{port, Port}, {receive_handle, Handle}, {serialize, true}],
    case Module of
        megaco_udp -> {ok, _, _} = megaco_udp:open(Supervisor, [{udp_options, [{ip, ?LOOPBACK}]} | Options]);
        megaco_tcp -> ok = megaco_tcp:listen(Supervisor, [{tcp_options, [{ip, ?LOOPBACK}]} | Options])
    end.

%%% The calls

-spec take_call(line()) -> term().
take_call(Line) ->
    await(Line, event(off_hook)),
    Number = receive {event, Line, Name, Parameters} ->
                     Name = name("dd/ce"),
                     {_, Digits} = lists:keyfind(parameter("ds"), 1, Parameters),
                     lists:nthtail(length(Digits) - 4, Digits)
             after ?PATIENCE -> fail(no_number)
             end,
    {Context, Rtp} = connect(Line, [signal(reversal)]),
    Kept = (signal(reversal))#'Signal'{keepActive = true},
    %% The cabinet expects this charge for its number, and one pulse more for its recall.
    Pulses = case lists:nth(2, Number) of $0 -> 10; Digit -> Digit - $0 end,
    modify(Context, Line, [signals([Kept, signal({meter, 1 + Pulses rem 3})])]),
    await(Line, event(recall)),
    modify(Context, Line, [signals([Kept, signal({meter, 1})])]),
    await(Line, event(on_hook)),
    subtract(Context, Line, Rtp),
    release(Line).

-spec make_call(line()) -> term().
make_call(Line) ->
    {Context, Rtp} = connect(Line, [signal({ringing, Line})]),
    await(Line, event(off_hook)),
    subtract(Context, Line, Rtp),
    modify(?NULL, Line, [events(call_events()), signals([signal(clear)])]),
    await(Line, event(on_hook)),
    release(Line).

%% Dial tone and the digit map are embedded in the seizure.
-spec idle(line(), [#'Signal'{}]) -> term().
idle(Line, Signals) ->
    Map = {digitMapValue, #'DigitMapValue'{digitMapBody = "xxxx"}},
    Second = [#'SecondRequestedEvent'{pkgdName = Name, evParList = []} || #'RequestedEvent'{pkgdName = Name} <- call_events()]
        ++ [#'SecondRequestedEvent'{pkgdName = name("dd/ce"), evParList = [],
                                    eventAction = #'SecondRequestedActions'{eventDM = Map}}],
    Actions = #'RequestedActions'{secondEvent = #'SecondEventsDescriptor'{requestID = 2, eventList = Second},
                                  signalsDescriptor = [{signal, signal(dial_tone)}]},
    {Name, _} = event(off_hook),
    Seizure = #'RequestedEvent'{pkgdName = name(Name), eventAction = Actions, evParList = []},
    modify(?NULL, Line, [events([Seizure]) | [signals(Signals) || Signals =/= []]]).

-spec release(line()) -> term().
release(Line) -> idle(Line, [signal(finish) || family() =:= stimal]).

-spec connect(line(), [#'Signal'{}]) -> {integer(), tuple()}.
connect(Line, Signals) ->
    Sdp = [#'PropertyParm'{name = name(Key), value = [value({sdp, Text})]}
           || {Key, Text} <- [{"v", "0"}, {"c", "IN IP4 $"}, {"m", "audio $ RTP/AVP 8"}]],
    Stream = #'StreamParms'{localDescriptor = #'LocalRemoteDescriptor'{propGrps = [Sdp]}},
    Media = {mediaDescriptor, #'MediaDescriptor'{streams = {oneStream, Stream}}},
    {Context, [_, {addReply, #'AmmsReply'{terminationID = [Rtp], terminationAudit = [{mediaDescriptor, Answer}]}}]} =
        request(?megaco_choose_context_id,
                [{addReq, #'AmmRequest'{terminationID = [termination(Line)], descriptors = [events(call_events()), signals(Signals)]}},
                 {addReq, #'AmmRequest'{terminationID = [termination(choose)], descriptors = [Media]}}]),
    {oneStream, #'StreamParms'{localDescriptor = #'LocalRemoteDescriptor'{propGrps = [Local]}}} = Answer#'MediaDescriptor'.streams,
    Address = value({sdp, "IN IP4 127.0.0.1"}),
    #'PropertyParm'{value = [Address]} = lists:keyfind(name("c"), #'PropertyParm'.name, Local),
    {Context, Rtp}.

-spec subtract(integer(), line(), tuple()) -> term().
subtract(Context, Line, Rtp) ->
    {_, [_, {subtractReply, #'AmmsReply'{terminationAudit = [{statisticsDescriptor, Statistics}]}}]} =
        request(Context, [{subtractReq, #'SubtractRequest'{terminationID = [Id]}} || Id <- [termination(Line), Rtp]]),
    true = lists:keymember(name("rtp/ps"), #'StatisticsParameter'.statName, Statistics).

-spec modify(integer(), line(), [tuple()]) -> term().
modify(Context, Line, Descriptors) ->
    request(Context, [{modReq, #'AmmRequest'{terminationID = [termination(Line)], descriptors = Descriptors}}]).

-spec request(integer(), [tuple()]) -> {integer(), [tuple()]}.
request(Context, Commands) ->
    case try_request(Context, Commands) of
        {error, Code} -> fail({refused, Code, Commands});
        Replies -> Replies
    end.

-spec try_request(integer(), [tuple()]) -> {integer(), [tuple()]} | {error, integer()}.
try_request(Context, Commands) ->
    Action = #'ActionRequest'{contextId = Context, commandRequests = [#'CommandRequest'{command = Command} || Command <- Commands]},
    {2, Outcome} = megaco:call(persistent_term:get(connection), [Action], []),
    case {Outcome, errors(Outcome)} of
        {{ok, [Reply]}, []} -> {Reply#'ActionReply'.contextId, Reply#'ActionReply'.commandReply};
        %% It has overtaken our reply to the registration.
        {_, [505]} -> timer:sleep(20), try_request(Context, Commands);
        {_, [Code | _]} -> {error, Code}
    end.

-spec errors(term()) -> [integer()].
errors(#'ErrorDescriptor'{errorCode = Code}) -> [Code];
errors(Tuple) when is_tuple(Tuple) -> errors(tuple_to_list(Tuple));
errors(List) when is_list(List) -> lists:flatmap(fun errors/1, List);
errors(_) -> [].

%% The line's next event must be this one.
-spec await(line(), item()) -> term().
await(Line, {Name, Parameters}) ->
    Expected = {name(Name), [{parameter(Key), value(Value)} || {Key, Value} <- Parameters]},
    receive {event, Line, Got, With} -> {Got, With} =:= Expected orelse fail({expected, Expected, got, Got, With})
    after ?PATIENCE -> fail({never_came, Name, Parameters})
    end.

%%% The two families of packages

-spec family() -> stimal | 'analog-line'.
family() -> persistent_term:get(family).

-spec event(off_hook | on_hook | recall) -> item().
event(Kind) ->
    case {family(), Kind} of
        {stimal, off_hook} -> {"stimal/stedsig", [{"sig", {enumerated, "offhook", 4}}]};
        {stimal, on_hook} -> {"stimal/stedsig", [{"sig", {enumerated, "onhook", 5}}]};
        {stimal, recall} -> {"stimal/pulsedsig", [{"sig", {enumerated, "registerrecall", 16#76}}]};
        {_, off_hook} -> {"al/of", []};
        {_, on_hook} -> {"al/on", []};
        {_, recall} -> {"al/fl", []}
    end.

-spec call_events() -> [#'RequestedEvent'{}].
call_events() ->
    [#'RequestedEvent'{pkgdName = name(Name), eventAction = #'RequestedActions'{keepActive = true}, evParList = []}
     || Name <- lists:usort([element(1, event(Kind)) || Kind <- [off_hook, on_hook, recall]])].

-spec signal(term()) -> #'Signal'{}.
signal(Kind) ->
    {Name, Parameters} =
        case {family(), Kind} of
            {_, dial_tone} -> {"cg/dt", []};
            {_, {ringing, Pattern}} -> {"alert/ri", [{"pattern", Pattern}]};
            {stimal, reversal} -> {"stimal/stedsig", [{"sig", {enumerated, "reversepolarity", 1}}]};
            {stimal, {meter, Count}} -> {"stimal/pulsedsig", [{"sig", {enumerated, "meterpulse", 16#78}}, {"numofpulses", Count}]};
            {stimal, clear} -> {"stimal/pulsedsig", [{"sig", {enumerated, "pulsednobattery", 16#7a}}]};
            {stimal, finish} -> {"stimal/cfin", []};
            {_, reversal} -> {"xal/las", []};
            {_, {meter, Count}} -> {"amet/mpb", [{"bpc", Count}]};
            {_, clear} -> {"xal/nd", []}
        end,
    #'Signal'{signalName = signal_name(Name),
              sigParList = [#'SigParameter'{sigParameterName = parameter(Key), value = [value(Value)]} || {Key, Value} <- Parameters]}.

-spec events([#'RequestedEvent'{}]) -> tuple().
events(Events) -> {eventsDescriptor, #'EventsDescriptor'{requestID = 1, eventList = Events}}.

-spec signals([#'Signal'{}]) -> tuple().
signals(Signals) -> {signalsDescriptor, [{signal, Signal} || Signal <- Signals]}.

%%% Names and values, in text or in binary

-spec encoded(term(), fun(() -> term())) -> term().
encoded(Text, Binary) -> case persistent_term:get(is_binary) of true -> Binary(); false -> Text end.

-spec name(string()) -> [byte()].
name(Name) ->
    Ids = #{"stimal/stedsig" => [0, 16#93, 0, 1], "stimal/pulsedsig" => [0, 16#93, 0, 3], "dd/ce" => [0, 6, 0, 4],
            "rtp/ps" => [0, 12, 0, 4], "v" => [0, 0, 16#b0, 1], "c" => [0, 0, 16#b0, 8], "m" => [0, 0, 16#b0, 15]},
    encoded(Name, fun() -> maps:get(Name, Ids) end).

-spec signal_name(string()) -> [byte()].
signal_name(Name) ->
    Ids = #{"stimal/pulsedsig" => [0, 16#93, 0, 1], "stimal/stedsig" => [0, 16#93, 0, 2], "stimal/cfin" => [0, 16#93, 0, 5],
            "cg/dt" => [0, 7, 0, 16#30], "alert/ri" => [0, 16#3b, 0, 1]},
    encoded(Name, fun() -> maps:get(Name, Ids) end).

-spec parameter(string()) -> [byte()].
parameter(Name) -> encoded(Name, fun() -> [0, maps:get(Name, #{"sig" => 1, "ds" => 1, "pattern" => 1, "numofpulses" => 2})] end).

%% In binary a value is itself BER (H.248.1 Annex A.2).
-spec value(value()) -> [byte()].
value({enumerated, Name, Number}) -> encoded(Name, fun() -> [10, 1, Number] end);
value({sdp, Text}) -> encoded(Text, fun() -> [22, length(Text) | Text] end);
value(Number) -> encoded(integer_to_list(Number), fun() -> [2, 1, Number] end).

%% The binary ids are those of the gateway's default layout.
-spec termination(line() | root | choose) -> tuple().
termination(root) -> encoded(?megaco_root_termination_id, fun() -> #'TerminationID'{wildcard = [], id = lists:duplicate(8, 255)} end);
termination(choose) ->
    encoded(#megaco_term_id{contains_wildcards = true, id = ["rtp", [?megaco_choose]]},
            fun() -> #'TerminationID'{wildcard = [[16#40 + 31]], id = [4, 0, 0, 0, 0]} end);
termination(Line) ->
    encoded(#megaco_term_id{id = ["aln", integer_to_list(Line)]}, fun() -> #'TerminationID'{wildcard = [], id = [1, 0, 0, Line]} end).

-spec fail(term()) -> no_return().
fail(Reason) ->
    io:format(standard_error, "~p~n", [Reason]),
    halt(1).

%%% The gateway's requests

-spec handle_trans_request(#megaco_conn_handle{}, integer(), [#'ActionRequest'{}]) -> {discard_ack, [#'ActionReply'{}]}.
handle_trans_request(Connection, _, Actions) ->
    Reply = fun(#'ActionRequest'{contextId = Context, commandRequests = Requests}) ->
                    #'ActionReply'{contextId = Context,
                                   commandReply = [command(Connection, Request#'CommandRequest'.command) || Request <- Requests]}
            end,
    try {discard_ack, lists:map(Reply, Actions)}
    catch _:Reason:Stack -> fail({Reason, Stack, Actions})
    end.

-spec command(#megaco_conn_handle{}, tuple()) -> tuple().
command(Connection, {serviceChangeReq, #'ServiceChangeRequest'{terminationID = Ids}}) ->
    Result = case Ids =:= [termination(root)] of
                 true -> main ! {registered, Connection}, #'ServiceChangeResParm'{serviceChangeVersion = 2};
                 false -> #'ServiceChangeResParm'{}
             end,
    {serviceChangeReply, #'ServiceChangeReply'{terminationID = Ids, serviceChangeResult = {serviceChangeResParms, Result}}};
command(_, {notifyReq, #'NotifyRequest'{terminationID = [Id], observedEventsDescriptor = Observed}}) ->
    [main ! {event, Line, Name, [{Key, Value} || #'EventParameter'{eventParameterName = Key, value = [Value]} <- Parameters]}
     || Line <- [0, 1], termination(Line) =:= Id,
        #'ObservedEvent'{eventName = Name, eventParList = Parameters} <- Observed#'ObservedEventsDescriptor'.observedEventLst],
    {notifyReply, #'NotifyReply'{terminationID = [Id]}}.

-spec handle_connect(#megaco_conn_handle{}, integer()) -> ok.
handle_connect(_, _) -> ok.

-spec handle_disconnect(#megaco_conn_handle{}, integer(), term()) -> no_return().
handle_disconnect(_, _, Reason) -> fail({disconnected, Reason}).

-spec handle_syntax_error(#megaco_receive_handle{}, integer(), #'ErrorDescriptor'{}) -> no_return().
handle_syntax_error(_, _, Error) -> fail({syntax_error, Error}).

-spec handle_message_error(#megaco_conn_handle{}, integer(), #'ErrorDescriptor'{}) -> no_return().
handle_message_error(_, _, Error) -> fail({message_error, Error}).

%% The reply to a request that was repeated comes twice.
-spec handle_unexpected_trans(#megaco_conn_handle{}, integer(), term()) -> ok.
handle_unexpected_trans(_, _, _) -> ok.
