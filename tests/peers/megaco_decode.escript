#!/usr/bin/env escript
%%! +S 1:1
%% Decodes H.248 messages with Erlang's megaco stack.
%%
%% Usage: megaco_decode.escript text|ber FILE
%% FILE holds messages, each after its length in four octets. For each, one line is
%% printed: "ok" and the decoded term, or "error" and the reason.
-module(megaco_decode).
-export([main/1]).

-spec main([string()]) -> ok.
main([Encoding, File]) ->
    {ok, Batch} = file:read_file(File),
    lists:foreach(fun(Message) -> report(decode(Encoding, Message)) end,
                  [Message || <<Size:32, Message:Size/binary>> <= Batch]).

-spec decode(string(), binary()) -> term().
decode("text", Message) ->
    catch megaco_pretty_text_encoder:decode_message([], dynamic, Message);
decode("ber", Message) ->
    %% "native" leaves ids as they are, so that packages unknown to the stack pass.
    catch megaco_binary_encoder:decode_message([native], dynamic, Message).

-spec report(term()) -> ok.
report({ok, Term}) -> io:format("ok ~0p~n", [Term]);
report({error, [{reason, Reason} | _]}) -> report(Reason);
report(Failure) -> io:format("error ~0P~n", [Failure, 30]).
