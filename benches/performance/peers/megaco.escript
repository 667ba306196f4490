#!/usr/bin/env escript
%%! +S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none
%% Times Erlang's text codecs: megaco.escript pretty|compact FILE...
%% Prints the best decodes and encodes a second of processor time, and writes each message, as
%% it encodes it in that form, to FILE.out.
-mode(compile).

%% Its processor clock counts milliseconds, so rounds are longer than those of support/clock.rs.
-define(ROUNDS, 4).
-define(ROUND_MS, 100).
%% In words. With a heap of this size it collects garbage less often, and is faster.
-define(HEAP, 100000).

main([Form | Files]) ->
    process_flag(min_heap_size, ?HEAP),
    Codecs = [{"pretty", megaco_pretty_text_encoder}, {"compact", megaco_compact_text_encoder}],
    {_, Encoder} = lists:keyfind(Form, 1, Codecs),
    {ok, Flex} = megaco_flex_scanner:start(),
    Texts = [ok(file:read_file(File)) || File <- Files],
    Messages = [ok(Encoder:decode_message([], dynamic, Text)) || Text <- Texts],
    Encode = fun(Message) -> ok(Encoder:encode_message([], Message)) end,
    [ok = file:write_file(File ++ ".out", Encode(Message)) || {File, Message} <- lists:zip(Files, Messages)],
    Decodes = [rate(fun(Text) -> ok(Codec:decode_message(Scanner, dynamic, Text)) end, Texts)
               || {_, Codec} <- Codecs, Scanner <- [[], [{flex, Flex}]]],
    io:format("~f ~f~n", [lists:max(Decodes), rate(Encode, Messages)]).

ok({ok, Value}) -> Value.

rate(Work, Inputs) ->
    Batch = lists:append(lists:duplicate(20, Inputs)),
    lists:max([timed(Work, Batch, milliseconds(), 0) || _ <- lists:seq(1, ?ROUNDS)]).

timed(Work, Batch, Start, Done) ->
    case milliseconds() - Start of
        Used when Used >= ?ROUND_MS -> 1000 * Done / Used;
        _ -> lists:foreach(Work, Batch), timed(Work, Batch, Start, Done + length(Batch))
    end.

milliseconds() -> element(1, statistics(runtime)).
