export const dynamic = "force-static";
export const GET = (request) => new Response(process.env.NEXT_PUBLIC_NAME + " " + request.url);
