export default async ({ searchParams }) => <main>{(await searchParams).q}</main>;
