package io.waybill.longhaul.keys;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.site.Enrolment;
import io.waybill.avro.site.Invitation;
import io.waybill.avro.site.InvitationContent;
import io.waybill.avro.site.RecordJoin;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteState;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.host.Lineage;
import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.roster.ChildRules;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import io.waybill.schemas.AvroModel;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.PublicKey;
import java.security.SecureRandom;
import java.security.cert.X509Certificate;
import java.security.interfaces.ECPublicKey;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

/**
 * Keeps this site's key as a parent, and its key for each invitation that it has taken. An invitation's secret is a private key too.
 * The invited site signs its own new key with it, so the secret crosses no line, and the proof is the same on a connection and in a
 * file. Every method may block.
 */
public final class FleetKeys {
    private static final String PARENT = "parent";
    private static final String HMAC = "HmacSHA256";
    private static final int ID_LENGTH = 32;

    private final Lineage lineage;
    private final SiteService sites;
    private final Map<String, KeyPair> pairs = new ConcurrentHashMap<>();

    public FleetKeys(Lineage lineage, SiteService sites) {
        this.lineage = lineage;
        this.sites = sites;
    }

    /** Returns this site's identity as a parent, whose key is made at the first call. */
    public SiteIdentity asParent() {
        KeyPair keys = pair(PARENT);
        return new SiteIdentity(keys, sign(PARENT, keys.getPublic(), PARENT, keys));
    }

    public SiteIdentity asChild(Enrolment enrolment) {
        return new SiteIdentity(pair(enrolment.getId()), enrolment.getCertificate());
    }

    /** Returns the line for an invitation of this site. It also fixes this site's name, by which the child will know it. */
    public String invite(String site, List<String> addresses, Invitation invitation) {
        return InvitationLine.format(new InvitationContent(
                site,
                lineage.claimName(sites.names().own()),
                addresses,
                invitation.getIssued(),
                ByteBuffer.wrap(EcKeys.compress(pair(PARENT).getPublic())),
                ByteBuffer.wrap(secretOf(invitation))));
    }

    /** Returns what this site keeps of another's invitation. The same invitation always gets the same key. */
    public Enrolment enrol(InvitationContent invitation) {
        byte[] secret = AvroModel.bytesOf(invitation.getSecret());
        String id = Chunks.hex(Chunks.refOf(secret)).substring(0, ID_LENGTH);
        PublicKey key = pair(id).getPublic();
        return new Enrolment(
                id,
                invitation.getIssued(),
                invitation.getName(),
                EcKeys.encode(EcKeys.decompress(AvroModel.bytesOf(invitation.getParentKey()))),
                EcKeys.encode(key),
                sign(invitation.getName(), key, "invitation", EcKeys.pairOf(secret)),
                false);
    }

    public ByteBuffer certify(String child, ByteBuffer key) {
        return sign(child, EcKeys.decode(key), PARENT, pair(PARENT));
    }

    /**
     * Checks the certificate of a site that says it is a child, against a fresh copy of the roster. Returns the join that is to be
     * logged once the site has proved the key, or nothing if it has joined with that key before.
     */
    public Optional<RecordJoin> checkChild(String site, X509Certificate shown) {
        RosterEntry entry = sites.roster().entry(site);
        ByteBuffer key = EcKeys.encode(shown.getPublicKey());
        Invitation invitation = entry.getInvitation();
        if (ChildRules.hasJoinedWith(entry, key)) {
            return Optional.empty();
        }
        if (invitation == null || !(shown.getPublicKey() instanceof ECPublicKey)) {
            throw new RefusedException(FleetProblems.unknownInvitation(site));
        }
        if (EcKeys.isSignedBy(shown, EcKeys.pairOf(secretOf(invitation)).getPublic())) {
            return Optional.of(new RecordJoin(invitation.getId(), key));
        }
        if (!key.equals(entry.getKey())
                && !EcKeys.isSignedBy(shown, pair(PARENT).getPublic())) {
            throw new RefusedException(FleetProblems.unknownInvitation(site));
        }
        throw new RefusedException(
                entry.getState() == SiteState.RETIRED ? FleetProblems.retired(site) : FleetProblems.replaced(site));
    }

    private byte[] secretOf(Invitation invitation) {
        try {
            Mac mac = Mac.getInstance(HMAC);
            mac.init(new SecretKeySpec(stored(PARENT), HMAC));
            return mac.doFinal(invitation.getId().getBytes(UTF_8));
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("the JDK lacks " + HMAC, e);
        }
    }

    private KeyPair pair(String name) {
        return pairs.computeIfAbsent(name, absent -> EcKeys.pairOf(stored(name)));
    }

    private byte[] stored(String name) {
        byte[] fresh = new byte[EcKeys.SECRET_BYTES];
        new SecureRandom().nextBytes(fresh);
        return HexFormat.of().parseHex(lineage.secret(name, HexFormat.of().formatHex(fresh)));
    }

    /** No site looks at the dates of a certificate, so a clock that is years wrong does no harm. */
    private static ByteBuffer sign(String subject, PublicKey key, String issuer, KeyPair signer) {
        return ByteBuffer.wrap(Pem.sign(subject, key, List.of(), issuer, signer.getPrivate(), Instant.EPOCH));
    }
}
