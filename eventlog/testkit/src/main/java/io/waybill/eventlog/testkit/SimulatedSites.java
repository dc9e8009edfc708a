package io.waybill.eventlog.testkit;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.link.Imported;
import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.link.LinkList;
import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.DenySite;
import io.waybill.avro.site.Enrolment;
import io.waybill.avro.site.InvitationInfo;
import io.waybill.avro.site.InviteSite;
import io.waybill.avro.site.RecordEnrolment;
import io.waybill.avro.site.RecordJoin;
import io.waybill.avro.site.SiteRole;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.sites.SiteLinks;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.link.Dialer;
import io.waybill.eventlog.sites.link.Greeted;
import io.waybill.eventlog.sites.link.Links;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import io.waybill.eventlog.sites.stream.Dialect;
import io.waybill.eventlog.sites.stream.ExportImporter;
import io.waybill.eventlog.sites.stream.ExportWriter;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Simulates linked sites in memory, on one virtual clock, and injects faults into them. Each two are joined by a line, on which they
 * speak the real protocol. A seed always gives the same faults at the same times. {@code -Dfaults=10000} makes a run longer.
 *
 * @param <S> the live code of one site, which is started afresh after each crash
 */
public final class SimulatedSites<S> {
    public static final List<String> PAIR = List.of("ship", "shore");

    private static final Duration ROUND_TRIP = Duration.ofMillis(80);
    private static final int KILOBITS = 100_000;

    /** Starts a site's live code, at first and after each crash. */
    public interface Starter<S> {
        S start(MemoryHost host, SiteService sites);
    }

    private final ManualTimers clock = new ManualTimers();
    private final Random random;
    private final List<String> names;
    private final Rulebook rules;
    private final Starter<S> starter;
    private final boolean listed;
    private final Map<String, RunningSite> running = new HashMap<>();
    private final Map<Set<String>, SimulatedLine> lines = new HashMap<>();

    /** Makes sites that are equals. The rulebook is that of the service under test. */
    public SimulatedSites(long seed, List<String> names, Rulebook rules, Starter<S> starter) {
        this(seed, names, rules, starter, true);
    }

    private SimulatedSites(long seed, List<String> names, Rulebook rules, Starter<S> starter, boolean listed) {
        random = new Random(seed);
        this.names = names;
        this.rules = rules;
        this.starter = starter;
        this.listed = listed;
        names.forEach(this::wipe);
    }

    /** Makes sites that know nothing of one another, until one {@linkplain #invite invites} another. */
    public static <S> SimulatedSites<S> strangers(long seed, List<String> names, Rulebook rules, Starter<S> starter) {
        return new SimulatedSites<>(seed, names, rules, starter, false);
    }

    public static String otherThan(String name) {
        return PAIR.get(1 - PAIR.indexOf(name));
    }

    public ManualTimers clock() {
        return clock;
    }

    public S site(String name) {
        return running(name).code;
    }

    public MemoryHost host(String name) {
        return running(name).host;
    }

    public MemoryService service(String name) {
        return host(name).service(rules);
    }

    /** Returns the service that keeps a site's streams. */
    public MemoryService streams(String name) {
        return host(name).service(SiteRulebook.RULES);
    }

    /** Gives a site or a tag rights at another site, as {@code waybill site allow} does there. */
    public void allow(String at, String who, String... privileges) {
        new QueryResult(0, streams(at).call(who, new AllowSite(List.of(privileges)))).as(SpecificRecord.class);
    }

    public void deny(String at, String who, String... privileges) {
        new QueryResult(0, streams(at).call(who, new DenySite(List.of(privileges)))).as(SpecificRecord.class);
    }

    /** Invites a site, and returns the invitation. */
    public InvitationInfo invite(String parent, String child, boolean replace, String... tags) {
        InviteSite invite = new InviteSite(List.of(parent + ":1"), List.of(tags), null, replace);
        return new QueryResult(0, callUntilAnswered(streams(parent), child, invite)).as(InvitationInfo.class);
    }

    /** Has the machine that now runs under the invited name join, as a handshake does. */
    public void join(String parent, InvitationInfo invitation) {
        String child = invitation.getSite();
        ByteBuffer key = SimulatedKeys.of(host(child));
        record(parent, child, new RecordJoin(invitation.getInvitation(), key));
        Enrolment enrolment = new Enrolment(
                invitation.getInvitation(), clock.now(), child, SimulatedKeys.of(host(parent)), key, key, true);
        record(child, parent, new RecordEnrolment(enrolment, List.of(parent + ":1"), listed));
    }

    /** Repeats a call under its request id for as long as an injected fault keeps it from being answered. */
    public SpecificRecord callUntilAnswered(Service service, String key, SpecificRecord command) {
        Call call = Call.of(key, command);
        return untilAnswered(() -> service.submit(Call.ANONYMOUS, List.of(call)).thenApply(answers -> answers.get(0)));
    }

    /** Returns how often a site has dialled since it started. */
    public int dials(String name) {
        return running(name).dials;
    }

    /** Describes a link as {@code waybill link list} does. */
    public LinkInfo link(String from, String to) {
        return clock.await(running(from).links.show(to));
    }

    public SimulatedLine line(String one, String other) {
        return lines.computeIfAbsent(Set.of(one, other), absent -> new SimulatedLine(clock, KILOBITS, ROUND_TRIP));
    }

    /** Cuts or restores every line. A cut resets the connections, and then nothing crosses. */
    public void setCut(boolean cut) {
        names.forEach(one -> othersThan(one).forEach(other -> setCut(one, other, cut)));
    }

    /** Kills a site, and starts it again at once. */
    public void crash(String name) {
        start(name, host(name).crash());
    }

    /** Kills a site, and starts another host under its name, such as an older {@linkplain MemoryHost#copy copy} of it. */
    public void replace(String name, MemoryHost host) {
        host(name).crash();
        start(name, host);
    }

    /** Starts an empty site under the name. */
    public void wipe(String name) {
        Optional.ofNullable(running.get(name)).ifPresent(former -> former.host.crash());
        start(name, new MemoryHost(clock, "site-" + random.nextInt(Integer.MAX_VALUE)));
    }

    /** Returns the entries of an export file. */
    public List<byte[]> export(String from, String to) {
        List<byte[]> entries = new ArrayList<>();
        clock.await(running(from).sites.roster().refresh());
        new ExportWriter(host(from), running(from).sites, to).write(entry -> entries.add(Dialect.encodeEntry(entry)));
        return entries;
    }

    public Imported take(String from, String to, List<byte[]> entries) {
        ExportImporter importer = new ExportImporter(host(to), running(to).sites, from, Dialect.OWN);
        entries.forEach(importer::take);
        return importer.finish();
    }

    /** Injects one fault after another, and takes a step after each. Then lets three minutes pass, and verifies the logs. */
    public void injectFaults(Runnable step) {
        for (int fault = 0; fault < Integer.getInteger("faults", 300); fault++) {
            injectFault(names.get(random.nextInt(names.size())));
            clock.pass(Duration.ofMillis(random.nextInt(2000)));
            try {
                step.run();
            } catch (AssertionError broken) {
                throw new AssertionError("after fault " + fault + ": " + broken.getMessage(), broken);
            }
        }
        clock.pass(Duration.ofMinutes(3));
        names.forEach(name -> Stream.of(service(name), streams(name))
                .forEach(service -> service.log().verify()));
    }

    private void record(String at, String site, SpecificRecord report) {
        SpecificRecord answer = untilAnswered(
                () -> running(at).sites.roster().record(Call.NODE, site, report).thenApply(logged -> new Done()));
        new QueryResult(0, answer).as(Done.class);
    }

    private SpecificRecord untilAnswered(Supplier<CompletableFuture<SpecificRecord>> call) {
        SpecificRecord answer = clock.await(call.get().exceptionally(RefusedException::refusalOf));
        if (answer instanceof Refusal refusal && refusal.getKind() == RefusalKind.UNAVAILABLE) {
            clock.pass(Duration.ofMillis(500));
            return untilAnswered(call);
        }
        return answer;
    }

    private void injectFault(String name) {
        String other = othersThan(name).get(random.nextInt(names.size() - 1));
        MemoryService service = random.nextBoolean() ? service(name) : streams(name);
        Duration length = Duration.ofMillis(random.nextInt(3000));
        switch (random.nextInt(12)) {
            case 0, 1, 2 -> {
                setCut(name, other, true);
                clock.after(length, () -> setCut(name, other, false));
            }
            case 3 -> {
                // The line falls silent, and neither end is told.
                line(name, other).setUp(false);
                clock.after(length, () -> line(name, other).setUp(true));
            }
            case 4, 5 -> crash(name);
            case 6, 7 -> {
                service.setReachable(false);
                clock.after(length, () -> service.setReachable(true));
            }
            case 8, 9 -> service.loseNextAnswer();
            case 10 -> running(name).repeatsNextCall = true;
            default -> {}
        }
    }

    private void setCut(String one, String other, boolean cut) {
        if (line(one, other).isUp() == cut) {
            line(one, other).setUp(!cut);
            running(one).reset(other);
            running(other).reset(one);
        }
    }

    private void start(String name, MemoryHost host) {
        othersThan(name).stream()
                .filter(other -> running.containsKey(other) && line(name, other).isUp())
                .forEach(other -> running(other).reset(name));
        running.put(name, new RunningSite(name, host));
    }

    private List<String> othersThan(String name) {
        return names.stream().filter(other -> !other.equals(name)).toList();
    }

    private RunningSite running(String name) {
        return requireNonNull(running.get(name));
    }

    /** Represents a site between two crashes, and its ends of the lines. */
    private final class RunningSite implements Dialer, SiteLinks {
        private final String name;
        private final MemoryHost host;
        private final SiteService sites;
        private final Links links;
        private final S code;
        private final PartialMessageStore partials = new PartialMessageStore(clock::nanos);
        private final Map<String, List<Conduit>> conduits = new HashMap<>();

        private boolean repeatsNextCall;
        private int dials;

        RunningSite(String name, MemoryHost host) {
            this.name = name;
            this.host = host;
            sites = new SiteService(
                    host, new SiteNames(name, listed ? othersThan(name) : List.of()), random.nextLong() | 1);
            sites.inviteWith(new SimulatedKeys());
            code = starter.start(host, sites);
            links = new Links(host, host, sites, this);
            links.start();
            sites.connect(this);
            for (Rulebook each : List.of(rules, SiteRulebook.RULES)) {
                host.service(each).setLatency(Duration.ofMillis(5));
                host.service(each).log().commit();
            }
        }

        @Override
        public CompletableFuture<SpecificRecord> call(String site, SpecificRecord request) {
            if (repeatsNextCall) {
                repeatsNextCall = false;
                links.call(site, request);
            }
            return links.call(site, request);
        }

        @Override
        public CompletableFuture<LinkList> list() {
            return links.list();
        }

        @Override
        public CompletableFuture<LinkInfo> show(String site) {
            return links.show(site);
        }

        @Override
        public CompletableFuture<?> applyLimits(String site) {
            return links.applyLimits(site);
        }

        @Override
        public void retryRefused(String site) {
            links.retryRefused(site);
        }

        @Override
        public List<Endpoint> contactsOf(String site) {
            return sites.roster().entry(site).getRole() == SiteRole.CHILD ? List.of() : List.of(new Endpoint(site, 1));
        }

        @Override
        public void dial(
                String site, Endpoint contact, int failures, Consumer<Greeted> onGreeted, Consumer<Refusal> onFailure) {
            dials++;
            host.after(ROUND_TRIP.multipliedBy(2), () -> {
                SimulatedLine line = line(name, site);
                if (!line.isUp()) {
                    onFailure.accept(SiteProblems.LINK_DOWN.refusal("the line is down"));
                    return;
                }
                RunningSite other = running(site);
                if (!other.sites.roster().admits(name, other.keyShownBy(this))) {
                    onFailure.accept(FleetProblems.replaced(name));
                    return;
                }
                List<SimulatedLine.Pipe> pipes = line.connect();
                other.links.accept(other.greeted(this, false, pipes.get(1), pipes.get(0)));
                onGreeted.accept(greeted(other, true, pipes.get(0), pipes.get(1)));
            });
        }

        private @Nullable ByteBuffer keyShownBy(RunningSite other) {
            return other.sites.roster().entry(name).getRole() == SiteRole.EQUAL ? null : SimulatedKeys.of(other.host);
        }

        private Greeted greeted(RunningSite other, boolean dialled, SimulatedLine.Pipe out, SimulatedLine.Pipe in) {
            return new Greeted(
                    other.name,
                    String.valueOf(other.sites.log().run()),
                    keyShownBy(other),
                    dialled,
                    other.name,
                    (limits, listener) -> {
                        Conduit conduit = new Conduit(
                                host,
                                out,
                                Greeted.conduitSettings(other.name, dialled, Conduit.USUAL_TIMEOUT, partials),
                                limits,
                                listener);
                        in.setReceiver(bytes -> host.execute(() -> conduit.received(bytes)), () -> end(conduit));
                        conduits.computeIfAbsent(other.name, absent -> new ArrayList<>())
                                .add(conduit);
                        return conduit;
                    });
        }

        private void reset(String other) {
            requireNonNullElse(conduits.remove(other), List.<Conduit>of()).forEach(this::end);
        }

        private void end(Conduit conduit) {
            host.execute(() -> conduit.end("the other side closed the connection"));
        }
    }
}
