package io.waybill.longhaul.keys;

import io.waybill.avro.site.InvitationContent;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.sites.rules.roster.Addresses;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.MalformedException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Base64;
import java.util.zip.CRC32;

/**
 * Writes and reads an invitation as one line, which needs no quoting in a shell or a file: a word with the version, and then the
 * content and its CRC-32 in Base64. No message repeats the line, since it holds a secret.
 */
public final class InvitationLine {
    private static final String START = "waybill1-";
    private static final int MAX_LENGTH = 8192;
    private static final AvroCodec CONTENT = new AvroCodec(InvitationContent.getClassSchema());

    private InvitationLine() {}

    public static String format(InvitationContent content) {
        byte[] bytes = CONTENT.encode(content);
        return START
                + Base64.getUrlEncoder()
                        .withoutPadding()
                        .encodeToString(ByteBuffer.allocate(bytes.length + Integer.BYTES)
                                .put(bytes)
                                .putInt(checksum(bytes))
                                .array());
    }

    /** Ignores the line breaks, spaces, angle brackets and quotation marks that a mail program may have put in or around it. */
    public static InvitationContent parse(String given) {
        String line = given.replaceAll("[\\h\\v\\p{Cf}\"'`<>\\p{Pi}\\p{Pf}]", "");
        if (!line.startsWith(START)) {
            throw FleetProblems.BAD_INVITATION.exception(
                    line.matches("waybill\\d+-.*")
                            ? "a newer release made the invitation; upgrade this site"
                            : "that is not an invitation; give the line that waybill site invite printed, which starts with "
                                    + START);
        }
        try {
            return checked((InvitationContent) CONTENT.decodeUntrusted(contentOf(line), 0));
        } catch (IllegalArgumentException | MalformedException | RefusedException e) {
            throw FleetProblems.BAD_INVITATION.exception(
                    "the invitation is damaged or cut short; copy the whole line again");
        }
    }

    private static byte[] contentOf(String line) {
        byte[] all = line.length() > MAX_LENGTH
                ? new byte[0]
                : Base64.getUrlDecoder().decode(line.substring(START.length()));
        byte[] content = Arrays.copyOf(all, Math.max(all.length - Integer.BYTES, 0));
        if (content.length == 0 || ByteBuffer.wrap(all).getInt(content.length) != checksum(content)) {
            throw new MalformedException("the checksum differs");
        }
        return content;
    }

    private static InvitationContent checked(InvitationContent content) {
        EcKeys.decompress(AvroModel.bytesOf(content.getParentKey()));
        content.setName(SiteNames.check(content.getName()));
        content.setParent(SiteNames.check(content.getParent()));
        content.setAddresses(Addresses.check(content.getAddresses()));
        if (content.getName().equals(content.getParent())) {
            throw new MalformedException("a site cannot be its own parent");
        }
        return content;
    }

    private static int checksum(byte[] bytes) {
        CRC32 sum = new CRC32();
        sum.update(bytes);
        return (int) sum.getValue();
    }
}
