#!/usr/bin/env escript
%%! +S 1:1
%% An access gateway on Erlang's megaco stack, with two synthetic subscribers.
%%
%% Usage: megaco_access_gateway.escript stimal|analog-line PORT CONTROLLER_PORT
%% The subscriber of aln/0 makes a call, and that of aln/1 answers one. Each signal that starts
%% is printed after its line's name. It ends once both calls are over and no context is left.
-module(megaco_access_gateway).
-mode(compile).
-export([main/1, handle_connect/2, handle_disconnect/3, handle_syntax_error/3,
         handle_message_error/3, handle_trans_request/3, handle_unexpected_trans/3]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v2.hrl").

-define(LOOPBACK, {127, 0, 0, 1}).
-define(PATIENCE, 60000).

-type family() :: stimal | 'analog-line'.
-type line() :: caller | called.

-spec main([string()]) -> no_return().
main([Name, Port, ControllerPort]) ->
    Family = list_to_atom(Name),
    state = ets:new(state, [named_table, public]),
    ets:insert(state, [{family, Family}, {last_context, 0}]),
    Main = self(),
    Subscribers = [{caller, fun call/1}, {called, fun answer/1}],
    [register(Line, spawn_link(fun() -> Act(Family), Main ! {done, Line}, timer:sleep(infinity) end))
     || {Line, Act} <- Subscribers],
    Connection = connect(list_to_integer(Port), list_to_integer(ControllerPort)),
    ets:insert(state, {connection, Connection}),
    Restart = #'ServiceChangeParm'{serviceChangeMethod = restart, serviceChangeVersion = 2,
                                   serviceChangeReason = [?megaco_cold_boot]},
    Change = #'ServiceChangeRequest'{terminationID = [?megaco_root_termination_id],
                                     serviceChangeParms = Restart},
    {serviceChangeReply, #'ServiceChangeReply'{serviceChangeResult = {serviceChangeResParms, _}}} =
        request(?megaco_null_context_id, {serviceChangeReq, Change}),
    [await({done, Line}) || {Line, _} <- Subscribers],
    io:format("contexts left: ~w~n", [length(ets:match(state, {{context, '_'}, '_'}))]),
    %% The last reply is still on its way.
    timer:sleep(200),
    halt(0).

-spec connect(inet:port_number(), inet:port_number()) -> #megaco_conn_handle{}.
connect(Port, ControllerPort) ->
    Mid = {ip4Address, #'IP4Address'{address = tuple_to_list(?LOOPBACK), portNumber = Port}},
    ok = megaco:start(),
    ok = megaco:start_user(Mid, [{user_mod, ?MODULE}, {user_args, []}, {send_mod, megaco_udp},
                                 {encoding_mod, megaco_pretty_text_encoder}, {encoding_config, []},
                                 {protocol_version, 2}]),
    Handle = megaco:user_info(Mid, receive_handle),
    {ok, Transport} = megaco_udp:start_transport(),
    {ok, Socket, Control} = megaco_udp:open(Transport, [{port, Port}, {receive_handle, Handle},
                                                        {udp_options, [{ip, ?LOOPBACK}]}]),
    Send = megaco_udp:create_send_handle(Socket, ?LOOPBACK, ControllerPort),
    {ok, Preliminary} = megaco:connect(Handle, preliminary_mid, Send, Control),
    Preliminary.

%%% The subscribers

-spec call(family()) -> ok.
call(Family) ->
    await(armed),
    report(caller, event(Family, off_hook)),
    await(added),
    %% The simulated exchange charges two pulses for this number, and a third for the recall.
    lists:foreach(fun(Digit) ->
                          await(map_armed),
                          report(caller, {"dd/ce", [{"ds", [Digit]}, {"Meth", "UM"}]})
                  end, "0127"),
    count_pulses(2),
    report(caller, event(Family, recall)),
    count_pulses(1),
    report(caller, event(Family, on_hook)),
    await(subtracted).

-spec answer(family()) -> ok.
answer(Family) ->
    await({signal, "alert/ri"}),
    report(called, event(Family, off_hook)),
    await(subtracted),
    await({signal, case Family of stimal -> "pulsednobattery"; _ -> "xal/nd" end}),
    report(called, event(Family, on_hook)).

-spec event(family(), off_hook | on_hook | recall) -> {string(), [{string(), string()}]}.
event(stimal, off_hook) -> {"stimal/stedsig", [{"sig", "offHook"}]};
event(stimal, on_hook) -> {"stimal/stedsig", [{"sig", "onHook"}]};
event(stimal, recall) -> {"stimal/pulsedsig", [{"sig", "registerrecall"}]};
event(_, off_hook) -> {"al/of", []};
event(_, on_hook) -> {"al/on", []};
event(_, recall) -> {"al/fl", []}.

-spec count_pulses(integer()) -> ok.
count_pulses(0) -> ok;
count_pulses(Count) -> await(pulse), count_pulses(Count - 1).

-spec await(term()) -> ok.
await(Cue) ->
    receive Cue -> ok after ?PATIENCE -> fail({never_came, Cue}) end.

%% Only a requested event may be reported.
-spec report(line(), {string(), [{string(), string()}]}) -> ok.
report(Line, {Name, Parameters}) ->
    {Id, Requested} = value({events, Line}, none),
    true = lists:member(Name, Requested),
    Event = #'ObservedEvent'{eventName = Name,
                             eventParList = [#'EventParameter'{eventParameterName = Key, value = [Value]}
                                             || {Key, Value} <- Parameters]},
    Observed = #'ObservedEventsDescriptor'{requestId = Id, observedEventLst = [Event]},
    Notify = #'NotifyRequest'{terminationID = [termination(Line)], observedEventsDescriptor = Observed},
    {notifyReply, #'NotifyReply'{errorDescriptor = asn1_NOVALUE}} =
        request(value({context, Line}, ?megaco_null_context_id), {notifyReq, Notify}),
    ok.

-spec request(integer(), tuple()) -> tuple().
request(Context, Command) ->
    Action = #'ActionRequest'{contextId = Context, commandRequests = [#'CommandRequest'{command = Command}]},
    {_, {ok, [#'ActionReply'{commandReply = [Reply]}]}} = megaco:call(value(connection, none), [Action], []),
    Reply.

%%% The controller's commands

-spec handle_trans_request(#megaco_conn_handle{}, integer(), [#'ActionRequest'{}]) ->
          {discard_ack, [#'ActionReply'{}] | #'ErrorDescriptor'{}}.
handle_trans_request(_, 3, _) ->
    {discard_ack, #'ErrorDescriptor'{errorCode = ?megaco_version_not_supported}};
handle_trans_request(_, _, Actions) ->
    try {discard_ack, lists:map(fun action/1, Actions)}
    catch _:Reason:Stack -> fail({Reason, Stack, Actions})
    end.

-spec action(#'ActionRequest'{}) -> #'ActionReply'{}.
action(#'ActionRequest'{contextId = ?megaco_all_context_id}) ->
    #'ActionReply'{contextId = ?megaco_all_context_id,
                   errorDescriptor = #'ErrorDescriptor'{errorCode = ?megaco_unknown_context_id}};
action(#'ActionRequest'{contextId = ?megaco_choose_context_id} = Action) ->
    action(Action#'ActionRequest'{contextId = ets:update_counter(state, last_context, 1)});
action(#'ActionRequest'{contextId = Context, commandRequests = Requests}) ->
    #'ActionReply'{contextId = Context,
                   commandReply = [command(Context, Request#'CommandRequest'.command) || Request <- Requests]}.

-spec command(integer(), tuple()) -> tuple().
command(_, {auditValueRequest, #'AuditRequest'{terminationID = Root, auditDescriptor = Audit}}) ->
    Own = case value(family, none) of stimal -> ["stimal"]; _ -> ["al", "xal", "amet"] end,
    Packages = [#'PackagesItem'{packageName = Name, packageVersion = 1}
                || Name <- ["g", "root", "it", "dd", "alert", "nt", "rtp" | Own]],
    Results = [{packagesDescriptor, Packages} || Audit#'AuditDescriptor'.auditToken =:= [packagesToken]],
    {auditValueReply, {auditResult, #'AuditResult'{terminationID = Root, terminationAuditResult = Results}}};
command(_, {modReq, #'AmmRequest'{terminationID = [?megaco_root_termination_id] = Ids}}) ->
    {modReply, #'AmmsReply'{terminationID = Ids}};
command(Context, {modReq, #'AmmRequest'{terminationID = [Id], descriptors = Descriptors}}) ->
    Context = value({context, line(Id)}, ?megaco_null_context_id),
    case value(family, none) =/= stimal andalso lists:any(fun uses_stimal/1, Descriptors) of
        true ->
            Error = {errorDescriptor, #'ErrorDescriptor'{errorCode = 440}},
            {modReply, #'AmmsReply'{terminationID = [Id], terminationAudit = [Error]}};
        false ->
            [descriptor(line(Id), Descriptor) || Descriptor <- Descriptors],
            {modReply, #'AmmsReply'{terminationID = [Id]}}
    end;
command(Context, {addReq, #'AmmRequest'{terminationID = [#megaco_term_id{contains_wildcards = true}],
                                        descriptors = [{mediaDescriptor, Media}]}}) ->
    {multiStream, [#'StreamDescriptor'{streamParms = Asked}]} = Media#'MediaDescriptor'.streams,
    #'LocalRemoteDescriptor'{propGrps = [Remote]} = Asked#'StreamParms'.remoteDescriptor,
    #'PropertyParm'{value = ["IN IP4 127.0.0.1"]} = lists:keyfind("c", #'PropertyParm'.name, Remote),
    %% Speech is sent to a socket of our own, and dropped there.
    {ok, Socket} = gen_udp:open(0, [{ip, ?LOOPBACK}, {active, false}]),
    ok = gen_udp:controlling_process(Socket, whereis(caller)),
    {ok, Port} = inet:port(Socket),
    ets:insert(state, {{context, {rtp, Context}}, Context}),
    Lines = [{"v", "0"}, {"c", "IN IP4 127.0.0.1"}, {"m", "audio " ++ integer_to_list(Port) ++ " RTP/AVP 8"}],
    Local = #'LocalRemoteDescriptor'{propGrps = [[#'PropertyParm'{name = Key, value = [Value]} || {Key, Value} <- Lines]]},
    Stream = #'StreamDescriptor'{streamID = 1, streamParms = #'StreamParms'{localDescriptor = Local}},
    {addReply, #'AmmsReply'{terminationID = [#megaco_term_id{id = ["rtp", integer_to_list(Context)]}],
                            terminationAudit = [{mediaDescriptor, #'MediaDescriptor'{streams = {multiStream, [Stream]}}}]}};
command(Context, {addReq, #'AmmRequest'{terminationID = [Id], descriptors = Descriptors}}) ->
    true = ets:insert_new(state, {{context, line(Id)}, Context}),
    [descriptor(line(Id), Descriptor) || Descriptor <- Descriptors],
    line(Id) ! added,
    {addReply, #'AmmsReply'{terminationID = [Id]}};
command(Context, {subtractReq, #'SubtractRequest'{terminationID = [#megaco_term_id{id = ["rtp", Number]} = Id]}}) ->
    [{_, Context}] = ets:take(state, {context, {rtp, list_to_integer(Number)}}),
    value({subtracted, Context}, none) ! subtracted,
    {subtractReply, #'AmmsReply'{terminationID = [Id]}};
command(Context, {subtractReq, #'SubtractRequest'{terminationID = [Id]}}) ->
    [{_, Context}] = ets:take(state, {context, line(Id)}),
    ets:delete(state, {events, line(Id)}),
    ets:insert(state, {{subtracted, Context}, line(Id)}),
    {subtractReply, #'AmmsReply'{terminationID = [Id]}}.

-spec uses_stimal(tuple()) -> boolean().
uses_stimal({eventsDescriptor, #'EventsDescriptor'{eventList = Events}}) ->
    [Name || #'RequestedEvent'{pkgdName = "stimal/" ++ Name} <- Events] =/= [];
uses_stimal({signalsDescriptor, Signals}) ->
    [Name || {signal, #'Signal'{signalName = "stimal/" ++ Name}} <- Signals] =/= [];
uses_stimal(_) ->
    false.

-spec descriptor(line(), tuple()) -> term().
descriptor(Line, {eventsDescriptor, #'EventsDescriptor'{requestID = Id, eventList = Events}}) ->
    ets:insert(state, {{events, Line}, {Id, [Event#'RequestedEvent'.pkgdName || Event <- Events]}}),
    Line ! armed,
    [Line ! map_armed || #'RequestedEvent'{eventAction = #'RequestedActions'{eventDM = {_, _}}} <- Events];
descriptor(Line, {signalsDescriptor, Signals}) ->
    [signal(Line, Signal) || {signal, #'Signal'{keepActive = Kept} = Signal} <- Signals, Kept =/= true];
descriptor(_, {mediaDescriptor, _}) ->
    ok.

-spec signal(line(), #'Signal'{}) -> term().
signal(Line, #'Signal'{signalName = Name, sigParList = List}) ->
    Parameters = [{Key, Value} || #'SigParameter'{sigParameterName = Key, value = [Value]} <- List],
    Kind = proplists:get_value("sig", Parameters, Name),
    Count = list_to_integer(proplists:get_value("bpc", Parameters, proplists:get_value("numofpulses", Parameters, "1"))),
    [begin
         io:format("~s ~s~n", [Line, Kind]),
         Line ! case lists:member(Kind, ["meterpulse", "amet/mpb"]) of true -> pulse; false -> {signal, Kind} end
     end || _ <- lists:seq(1, Count)].

-spec line(#megaco_term_id{}) -> line().
line(#megaco_term_id{id = ["aln", "0"]}) -> caller;
line(#megaco_term_id{id = ["aln", "1"]}) -> called.

-spec termination(line()) -> #megaco_term_id{}.
termination(caller) -> #megaco_term_id{id = ["aln", "0"]};
termination(called) -> #megaco_term_id{id = ["aln", "1"]}.

-spec value(term(), term()) -> term().
value(Key, Default) ->
    case ets:lookup(state, Key) of [{_, Value}] -> Value; [] -> Default end.

-spec fail(term()) -> no_return().
fail(Reason) ->
    io:format(standard_error, "~p~n", [Reason]),
    halt(1).

%%% The stack's other calls

%% It is called again once the controller's name is known.
-spec handle_connect(#megaco_conn_handle{}, integer()) -> ok.
handle_connect(Connection, _) -> ets:insert(state, {connection, Connection}), ok.

-spec handle_disconnect(#megaco_conn_handle{}, integer(), term()) -> no_return().
handle_disconnect(_, _, Reason) -> fail({disconnected, Reason}).

-spec handle_syntax_error(#megaco_receive_handle{}, integer(), #'ErrorDescriptor'{}) -> reply.
handle_syntax_error(_, _, #'ErrorDescriptor'{errorCode = ?megaco_version_not_supported}) -> reply;
handle_syntax_error(_, _, Error) -> fail({syntax_error, Error}).

-spec handle_message_error(#megaco_conn_handle{}, integer(), #'ErrorDescriptor'{}) -> no_return().
handle_message_error(_, _, Error) -> fail({message_error, Error}).

%% The reply to a request that was repeated comes twice.
-spec handle_unexpected_trans(#megaco_conn_handle{}, integer(), term()) -> ok.
handle_unexpected_trans(_, _, _) -> ok.
